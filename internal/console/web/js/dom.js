// Building pages. Strings only ever become text nodes or attribute values: no
// HTML is parsed, and the Content-Security-Policy makes sure of it.

// h('a.button', {href}, 'text') makes an element. Attributes may be left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag || 'div');
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (name === 'value' || name === 'checked') element[name] = value ?? '';
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : value);
  }
  return fill(element, children);
}

// fill replaces an element's content, and skips what is false, empty or absent.
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const number = (n) => n.toLocaleString('en');
export const count = (n, one, many = one + 's') => `${number(n)} ${n === 1 ? one : many}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const badge = (tone, text) => h(`span.badge.${tone}`, text);
export const empty = (title, ...text) => h('.empty', h('strong', title), text);
export const notice = (tone, ...text) => h(`.notice.${tone}`, { role: tone === 'bad' ? 'alert' : 'status' }, text);
export const button = (kind, text, onclick) => h(`button.${kind}`, { type: 'button', onclick }, text);

export function chips(values) {
  const most = 40;
  if (!values?.length) return null;
  return h('span.chips', values.slice(0, most).map((value) => h('span.chip', value)),
    values.length > most && h('span.quiet', `and ${number(values.length - most)} more`));
}

// facts lists [label, content] pairs, without those that have no content.
export function facts(pairs) {
  return h('dl.facts', pairs.filter((pair) => pair[1]).map(([label, content]) => [h('dt', label), h('dd', content)]));
}

export function field(label, control, hint) {
  return h('label.field', h('span', label), control, hint && h('span.quiet.small', hint));
}

// select takes options as values, or as [value, label].
export function select(attributes, options, chosen) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h('select', attributes, pairs.map(([value, label]) => h('option', { value, selected: value === chosen }, label)));
}

export function searchBox(label, value, oninput) {
  return h('input.grow', {
    type: 'search', placeholder: label, 'aria-label': label, 'aria-keyshortcuts': '/', value,
    oninput: (event) => oninput(event.target.value),
  });
}

// switcher is a row of buttons of which one is pressed.
export function switcher(label, options, chosen, onchange) {
  const buttons = options.map(([value, text]) => h('button', {
    type: 'button', 'aria-pressed': String(value === chosen),
    onclick(event) {
      for (const other of buttons) other.setAttribute('aria-pressed', String(other === event.currentTarget));
      onchange(value);
    },
  }, text));
  return h('.switch', { role: 'group', 'aria-label': label }, buttons);
}

export function heading(title, subtitle, ...controls) {
  return h('header.row', h('.grow', h('h1', { tabindex: -1 }, title), h('p.quiet', subtitle)), controls);
}

export function table(columns, rows) {
  const head = columns.map((column) => {
    const [label, ...classes] = column.split('.');
    return h(['th', ...classes].join('.'), { scope: 'col' }, label);
  });
  return h('table', h('thead', h('tr', head)), h('tbody', rows));
}

// action makes an event handler that runs once at a time, and shows its failure in a place.
export function action(place, work) {
  return async (event) => {
    event.preventDefault();
    const control = event.currentTarget;
    if (control.ariaBusy) return;
    control.ariaBusy = 'true';
    fill(place);
    try {
      await work(event);
    } catch (error) {
      fill(place, failure(error));
      place.scrollIntoView({ block: 'nearest' });
    } finally {
      control.ariaBusy = null;
    }
  };
}

export const failure = (error) => notice('bad', capital(error.message));

// latest wraps an async function, so that an answer that was overtaken is dropped.
export function latest(ask, show, fail) {
  let newest = 0;
  return async (...args) => {
    const mine = ++newest;
    try {
      const answer = await ask(...args);
      if (mine === newest) show(answer);
    } catch (error) {
      if (mine === newest) fail(error);
    }
  };
}

export function debounce(milliseconds, work) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, milliseconds);
  };
}

// poll repeats work while the tab is seen, until the signal says that the page is gone.
export async function poll(signal, milliseconds, work) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    if (signal.aborted) return;
    if (!document.hidden) await work();
  }
}

export function confirmed(question, detail, verb) {
  const dialog = h('dialog.card', { 'aria-label': question }, h('form.stack', { method: 'dialog' }, h('h2', question), h('p', detail),
    h('.row', h('button.end', 'Cancel'), h('button.danger', { value: 'yes' }, verb))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener('close', () => {
    dialog.remove();
    resolve(dialog.returnValue === 'yes');
  }));
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/yaml' }));
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// matches reports whether a lower-case text has every word of a search.
export function matcher(search) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.includes(word));
}
