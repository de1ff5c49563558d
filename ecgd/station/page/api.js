// Requests to the station's server.

const PATIENCE_MS = 10_000;

export class ServerError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 where there was no answer.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function request(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {
    throw new ServerError("the station's server does not answer", 0);
  });
  if (!response.ok) throw new ServerError(await response.text(), response.status);
  return response.json();
}

/**
 * @param {string} name
 * @param {Record<string, string>} query
 */
export function get(name, query = {}) {
  return request(`api/${name}?${new URLSearchParams(query)}`);
}

/**
 * @param {string} name
 * @param {object} body
 */
export function post(name, body = {}) {
  return request(`api/${name}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error ? error.message : String(error);
}
