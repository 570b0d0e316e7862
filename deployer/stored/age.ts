export const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** The time that an age such as `2h` names. Undefined if the text is no age. */
export function timeOfAge(text: string): string | undefined {
  const [, count, unit] = /^(\d{1,5})([mhd])$/.exec(text) ?? [];
  if (!count) return undefined;
  return new Date(Math.max(Date.now() - Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS], 0)).toISOString();
}
