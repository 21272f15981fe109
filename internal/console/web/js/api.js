// Calls to the server. The session key travels in a header and lives in
// localStorage, which belongs to this origin alone. A cookie would also go to
// the protected app, on another port of the same host.
const storageKey = 'pep-console-session';

export const session = {
  get key() { return localStorage.getItem(storageKey); },
  start(key) { localStorage.setItem(storageKey, key); },
  end() { localStorage.removeItem(storageKey); },
};

async function call(method, path, query, body) {
  const headers = {};
  const key = session.key;
  if (key) headers.Authorization = `Bearer ${key}`;
  if (body) headers['Content-Type'] = 'application/json';
  let response;
  try {
    response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { method, headers, body: JSON.stringify(body) });
  } catch {
    throw new Error('pep-proxy does not answer.');
  }
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  if (response.status === 401 && key && key === session.key) {
    session.end();
    dispatchEvent(new Event('signedout'));
  }
  throw Object.assign(new Error(answer.error ?? `The answer was ${response.status}.`), { status: response.status });
}

export const get = (path, query) => call('GET', path, query);
export const post = (path, query, body = {}) => call('POST', path, query, body);
