// Requests to the server. The token is part of this module's own address.

import { h } from "./dom.js";

const ROOT = new URL("../api/", import.meta.url);

class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

let requests = 0;

function countRequests(change) {
  requests += change;
  document.body.classList.toggle("busy", requests > 0);
}

function revive(_key, value) {
  if (typeof value?.$float32 !== "string") return value;
  const text = atob(value.$float32);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

async function request(path, query, options) {
  const address = new URL(path, ROOT);
  address.search = new URLSearchParams(query);
  countRequests(1);
  const response = await fetch(address, options).catch(() => null);
  countRequests(-1);
  if (!response || response.status === 403) {
    throw new Refusal(
      "The server has stopped, so nothing more is saved. Earlier edits are safe. " +
        "Start ecgfw review again and open the address that it prints.",
    );
  }
  if (!response.ok) throw new Refusal(await response.text(), response.status);
  return response;
}

const parsed = async (response) => JSON.parse(await response.text(), revive);

export const get = (path, query) => request(path, query).then(parsed);

/** Have the browser save an answer as a file of this name. */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await request(path, query)).blob());
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export function post(path, content) {
  const headers = { "content-type": "application/json" };
  return request(path, {}, { method: "POST", headers, body: JSON.stringify(content) }).then(parsed);
}
