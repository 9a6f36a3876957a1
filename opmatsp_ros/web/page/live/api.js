import { askForToken } from "./dialogs.js";

const TOKEN = "opmatsp-token";

/** The server has answered, and said no. */
export class Refusal extends Error {}

/**
 * Paths are relative, so that a proxy may serve the page under any prefix.
 * @param {string} path
 * @param {{ method?: string, json?: unknown, file?: File, seconds?: number }} options
 * @returns {Promise<any>}
 */
export async function request(
  path,
  { json, file, method = json || file ? "POST" : "GET", seconds = 300 } = {},
) {
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    const response = await fetch(`api/${path}`, {
      method,
      body: file ?? (json ? JSON.stringify(json) : null),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: AbortSignal.timeout(1000 * seconds),
    });
    if (response.ok) return response.json();
    if (response.status !== 401) {
      const body = await response.json().catch(() => ({}));
      throw new Refusal(body.detail ?? `the server answers ${response.status}`);
    }
    if (token === sessionStorage.getItem(TOKEN))
      sessionStorage.setItem(TOKEN, await askForToken(Boolean(token)));
  }
}

/** @param {unknown} error */
export const explain = (error) =>
  error instanceof Refusal
    ? error.message
    : "the web node does not answer, so this may or may not have been done";
