/** Kept equal to package.json's version by a test: the Worker has no file to read it from. */
export const VERSION = "0.3.0";
