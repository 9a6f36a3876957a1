/** @import { Store } from "./store.js" */
import { Refusal, request } from "./api.js";

/** The server answers within two seconds, even if it has no news. */
const PATIENCE = 8;
const RETRY = 1000;

/**
 * Ask until the server answers, and say meanwhile that it does not.
 * @param {Store} store @param {string} path
 */
export async function insist(store, path, seconds = PATIENCE) {
  for (;;) {
    try {
      return await request(path, { seconds });
    } catch (error) {
      store.lose(error instanceof Refusal ? error.message : "the web node does not answer");
      await new Promise((resolve) => setTimeout(resolve, RETRY));
    }
  }
}

/**
 * Keep the store up to date, for ever. The page asks when it has drawn the last answer, so a slow or hidden one
 * skips ahead and nothing queues for it.
 * @param {Store} store @param {string} siteId
 */
export async function follow(store, siteId) {
  for (let cursor = ""; ; ) {
    /** @type {View & { site: string }} */
    const view = await insist(store, `view?cursor=${cursor}`, cursor ? PATIENCE : 10 * PATIENCE);
    // The node has come back with another site, or another release of this page.
    if (view.site !== siteId) return location.reload();
    cursor = view.cursor;
    store.apply(view);
    await new Promise(requestAnimationFrame);
  }
}
