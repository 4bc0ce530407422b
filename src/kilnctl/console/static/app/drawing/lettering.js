// Fitting the drawing's words into the room that they have, whatever their language.

export const panelSized = matchMedia("(min-width: 761px) and (max-width: 1500px)");

const MOST_SQUEEZED = 0.8;
const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

/** In the drawing's units. On a panel the whole drawing is small, so its letters are larger. */
export const letterSize = () => (panelSized.matches ? 18.6 : 15.5);
export const lineHeight = () => letterSize() * 0.8 + 6;

function widthOf(words, kind) {
  const size = letterSize() + (kind.startsWith("title") ? 2 : 0);
  const key = `${kind.startsWith("label") ? 400 : 700} ${size}px|${words.replace(/\d/g, "0")}`;
  if (!widths.has(key)) {
    ruler.font = `${key.split("|")[0]} ${getComputedStyle(document.documentElement).fontFamily}`;
    widths.set(key, ruler.measureText(words).width);
  }
  return widths.get(key);
}

/** The attributes that narrow a text to `room`, if it is wider. `words` may be a binding. */
export function squeezed(kind, words, room) {
  const length = (now) => widthOf(now ?? "", kind) > room && room;
  return {
    lengthAdjust: "spacingAndGlyphs",
    textLength: typeof words === "function" ? () => length(words()) : length(words),
  };
}

/** One line; or two, if one would be too narrow to read. */
export function linesOf(label, room) {
  if (widthOf(label, "label") * MOST_SQUEEZED <= room) return [label];
  const words = label.split(" ");
  const widest = (lines) => Math.max(...lines.map((line) => widthOf(line, "label")));
  const breaks = words
    .slice(1)
    .map((_, n) => [words.slice(0, n + 1).join(" "), words.slice(n + 1).join(" ")]);
  return breaks.sort((a, b) => widest(a) - widest(b))[0] ?? [label];
}
