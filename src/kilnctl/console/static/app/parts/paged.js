import { get } from "../api.js";
import { html, refresh } from "../dom.js";
import { say } from "../words.js";

/** A list that a route gives newest first, `size` at a time. `rows` is null until it is known. */
export function paged(path, size, query = () => ({})) {
  let [asked, problem, older] = [0, "", false];
  const befores = [];
  const list = {
    rows: null,
    async load() {
      const mine = ++asked;
      const { ok, body } = await get(path, { ...query(), before: befores.at(-1), limit: size + 1 });
      if (mine !== asked) return;
      [list.rows, older, problem] = ok ? [body.slice(0, size), body.length > size, ""] : [null, false, body.detail];
      refresh();
    },
    newest() {
      befores.length = 0;
      return list.load();
    },
    /** Says `nothing` only of a list that is known to be empty. */
    footer(nothing) {
      const turn = (label, enabled, step) =>
        html("button", { disabled: () => !enabled(), onclick: () => (step(), list.load()) }, label);
      return [
        html("p.error", { role: "alert", hidden: () => !problem }, () => problem),
        html("p.muted", { hidden: () => list.rows?.length !== 0 }, nothing),
        html(
          "div.actions",
          { hidden: () => !older && !befores.length },
          turn(
            say("Newer"),
            () => befores.length > 0,
            () => befores.pop(),
          ),
          turn(
            say("Older"),
            () => older,
            () => befores.push(list.rows.at(-1).number),
          ),
        ),
      ];
    },
  };
  return list;
}
