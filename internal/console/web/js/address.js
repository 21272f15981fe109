// The address bar holds the page and what is selected on it: #/overview?app=shop&policy=Admins.

export function current() {
  const [page, query] = location.hash.replace(/^#\/?/, '').split('?');
  return { page, params: Object.fromEntries(new URLSearchParams(query)) };
}

// link addresses a page of the current app, unless params name another.
export function link(page, params = {}) {
  const all = Object.entries({ app: current().params.app, ...params }).filter(([, value]) => value);
  return `#/${page}${all.length ? '?' : ''}${new URLSearchParams(all)}`;
}

// remember notes a filter in the address, without a step in the history.
export function remember(params) {
  const here = current();
  history.replaceState(null, '', link(here.page || 'overview', { ...here.params, ...params }));
}
