// Requests to the daemon. The token goes in a header, never in an address.

const KEY = "relocd.token";

export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function keepToken(value, forGood) {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
  if (value) (forGood ? localStorage : sessionStorage).setItem(KEY, value);
}

export class Refusal extends Error {
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

export const get = (path, query = {}, patienceMs = 60_000) =>
  request(`${path}?${new URLSearchParams(query)}`, {}, patienceMs);

export const post = (path, body) =>
  request(
    path,
    { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } },
    15_000,
  );

async function request(path, options, patienceMs) {
  const headers = { ...options.headers, ...(token() && { Authorization: `Bearer ${token()}` }) };
  const signal = AbortSignal.timeout(patienceMs);
  const response = await fetch(`api/${path}`, { ...options, headers, signal });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? response.statusText);
}

export function openStream() {
  const address = new URL("api/stream", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const escaped = token()?.replace(/\W/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return new WebSocket(address, escaped ? ["relocd", `bearer.${escaped}`] : ["relocd"]);
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
