// The guide's files import each other, and its own test compiles them together.
declare module "*/tasks.js";
declare module "*/desk.js";
