// The pages' only way to the server.

import { language, say } from "./words.js";

export function address(path, query = {}) {
  const pairs = Object.entries({ language, ...query }).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null && value !== "")
      .map((value) => [name, value]),
  );
  return `/api/v1/${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

/** Never throws. `status` is 0 when no answer came; a refusal has its reason in `body.detail`. */
export async function request(method, path, { query, body, timeoutMs = 30_000 } = {}) {
  try {
    const response = await fetch(address(path, query), {
      method,
      headers: body ? { "content-type": "application/json" } : {},
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(timeoutMs),
    });
    const { ok, status, headers } = response;
    const name = headers.get("content-disposition")?.match(/filename="(.+)"/)?.[1];
    if (name) return { ok, status, name, body: await response.blob() };
    return { ok, status, body: status === 204 ? {} : await response.json() };
  } catch {
    return { ok: false, status: 0, body: { detail: say("The console does not answer.") } };
  }
}

export const get = (path, query) => request("GET", path, { query });
