// Counts the signatures that are made in global scope, which is told by its refusing to give random values.
export const spied = { signatures: 0 };

const sign = crypto.subtle.sign.bind(crypto.subtle);

crypto.subtle.sign = (...given) => {
  try {
    crypto.getRandomValues(new Uint8Array(1));
  } catch {
    spied.signatures++;
  }
  return sign(...given);
};
