// They are kept with the files that need no sign-in, since the sign-in page has words too.

export * from "../open/words.js";
