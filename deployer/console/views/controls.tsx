import type { FC, JSX, PropsWithChildren } from "hono/jsx";
import type { Tone } from "../wire.js";

/** Strokes on a grid of 20. */
const ICONS = {
  back: "M12 4l-6 6 6 6",
  forward: "M8 4l6 6-6 6",
  search: "M14 9A5 5 0 1 1 4 9a5 5 0 0 1 10 0zM13 13l4 4",
  replay: "M4 10a6 6 0 1 0 2-4.5L3.5 8M3.5 4v4h4",
  answer: "M8 5L3.5 9.5 8 14M4 9.5h8a4.5 4.5 0 0 1 4.5 4.5v1",
  download: "M10 3v10M6 9l4 4 4-4M4 16.5h12",
  delete: "M3.5 6h13M8 6V3.5h4V6M5.5 6l.7 10.5h7.6L14.5 6",
  compose: "M4 16l1-4 8.5-8.5 3 3L8 15zM11.5 5.5l3 3",
  send: "M17 3L3 8.5l6 2.5 2.5 6zM17 3l-8 8",
  file: "M5 2.5h6.5l4 4v11H5zM11 2.5V7h4.5",
  mail: "M2.5 4.5h15v11h-15zM3 5l7 6 7-6",
  address: "M13 10a3 3 0 1 1-6 0 3 3 0 0 1 6 0v1a2 2 0 0 0 4 0v-1a7 7 0 1 0-3 5.7",
  warning: "M10 3l7.5 13.5h-15zM10 8.5v3.5M10 14.3h.01",
  theme: "M16.5 11.5A6.8 6.8 0 1 1 8.5 3.5a5.7 5.7 0 0 0 8 8z",
  keys: "M2.5 5.5h15v9h-15zM6 8.5h.01M10 8.5h.01M14 8.5h.01M7 11.8h6",
};

type IconName = keyof typeof ICONS;

export const Icon: FC<{ name: IconName }> = ({ name }) => (
  <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);

interface Control {
  icon: IconName;
  label: string;
  /** Only where two controls have one label. */
  id?: string;
  /** The key that presses it. */
  shortcut?: string;
  look?: "primary" | "danger";
}

const Face: FC<Control> = ({ icon, label }) => (
  <>
    <Icon name={icon} />
    <span class="label">{label}</span>
  </>
);

/** The id lets the focus find its way back when a live region is drawn again. */
const buttonProps = ({ id, label, shortcut, look }: Control): Record<string, string | undefined> => ({
  id: id ?? label.toLowerCase().replace(/\W+/g, "-"),
  class: look ? `button ${look}` : "button",
  "data-key": shortcut,
});

export const LinkButton: FC<Control & { href: string }> = ({ href, ...control }) => (
  <a href={href} {...buttonProps(control)}>
    <Face {...control} />
  </a>
);

/** `postTo` is for a button that posts its form somewhere of its own. */
export const SubmitButton: FC<Control & { name?: string; postTo?: string }> = ({ name, postTo, ...control }) => (
  <button
    type="submit"
    name={name}
    formaction={postTo}
    formmethod={postTo ? "post" : undefined}
    {...buttonProps(control)}
  >
    <Face {...control} />
  </button>
);

interface Action extends Control {
  action: string;
  fields?: Record<string, string | undefined>;
  confirm?: string;
}

export const ActionButton: FC<PropsWithChildren<Action>> = ({ action, fields = {}, confirm, children, ...control }) => (
  <form method="post" action={action} data-confirm={confirm}>
    {Object.entries(fields).map(([name, value]) => (
      <input type="hidden" name={name} value={value} />
    ))}
    {children}
    <SubmitButton {...control} />
  </form>
);

/** Lets the server tell a form that is posted twice from one that is filled in twice. */
export const Once: FC = () => <input type="hidden" name="once" value={crypto.randomUUID()} />;

export const Note: FC<PropsWithChildren<{ id?: string; tone?: Tone }>> = ({ id, tone = "neutral", children }) => (
  <div id={id} class={`note ${tone}`}>
    {children}
  </div>
);

export const Blank: FC<PropsWithChildren<{ icon: IconName; title: string }>> = ({ icon, title, children }) => (
  <div class="blank">
    <Icon name={icon} />
    <h2>{title}</h2>
    {children}
  </div>
);

/** A page's title, after the way back from it. */
export const Toolbar: FC<{ title: string; back: string; backLabel?: string }> = ({
  title,
  back,
  backLabel = "Back",
}) => (
  <div class="toolbar">
    <LinkButton href={back} icon="back" label={backLabel} shortcut="u" />
    <h1>{title}</h1>
  </div>
);

export const InputField: FC<{ label: string } & JSX.IntrinsicElements["input"]> = ({ label, ...input }) => (
  <label class="field">
    <span>{label}</span>
    <input {...input} />
  </label>
);

/** `newer` and `older` are paths. With neither, there is nothing to show. */
export const Pager: FC<{ label?: string; newer?: string | false; older?: string | false | null }> = (pager) =>
  pager.newer || pager.older ? (
    <nav class="pager" aria-label="Pages">
      <span>{pager.label}</span>
      {pager.newer && <LinkButton href={pager.newer} icon="back" label="Newer" shortcut="[" />}
      {pager.older && <LinkButton href={pager.older} icon="forward" label="Older" shortcut="]" />}
    </nav>
  ) : null;
