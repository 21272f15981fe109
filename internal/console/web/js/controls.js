// Kinds of field. Each is {key, rare, half, make}; make(value, draft) returns
// {element, read}, and read() gives the value for the file, or null to leave the key out.
import { button, field, fill, h, matcher, select } from './dom.js';

const asList = (value) => (value == null ? [] : [value].flat());
const orNull = (list) => (list.length ? list : null);
const input = (more) => h('input', { autocomplete: 'off', spellcheck: 'false', autocapitalize: 'off', ...more });
let lists = 0;

export function text(key, label, { hint, required, placeholder, exact, ...layout } = {}) {
  return { key, ...layout, make(value) {
    const control = input({ name: key, value, required, placeholder });
    return { element: field(label, control, hint), read: () => (exact ? control.value : control.value.trim()) || null };
  } };
}

export function code(key, label, hint) {
  return { key, make(value) {
    const control = h('textarea.mono', { name: key, value, rows: 10, spellcheck: 'false' });
    return { element: field(label, control, hint), read: () => (control.value.trim() ? control.value : null) };
  } };
}

// The first option is the default, which the file may also spell out.
export function choice(key, label, options) {
  return { key, make(value) {
    const control = select({ name: key }, options, String(value ?? '').toLowerCase());
    if (String(value).includes('${')) control.append(h('option', { value, selected: true }, value));
    return { element: field(label, control), read: () => control.value || null };
  } };
}

export function flag(key, label) {
  return { key, rare: true, make(value) {
    const control = h('input', { type: 'checkbox', name: key, checked: isSet(value) });
    return { element: h('label.check', control, label), read: () => control.checked || null };
  } };
}

const isSet = (value) => /^(true|yes|on)$/i.test(value);

// rows is a list that grows and shrinks. row(value) returns {parts, read}.
function rows(label, noun, hint, initial, row) {
  const readers = new Map();
  const list = h('ul.stack.close.values');
  const more = button('bare', `Add ${noun}`, () => add().querySelector('input').focus());
  function add(value) {
    const { parts, read } = row(value);
    const item = h('li', parts, h('button.bare', { type: 'button', 'aria-label': `Remove this ${noun}`, onclick() {
      readers.delete(item);
      item.remove();
      more.focus();
    } }, '✕'));
    readers.set(item, read);
    return list.appendChild(item);
  }
  for (const value of initial.length ? initial : [undefined]) add(value);
  return {
    element: h('fieldset.field', h('legend', label), hint && h('span.quiet.small', hint), list, more),
    read: () => [...readers.values()].map((read) => read()).filter(Boolean),
  };
}

// values is a list of names. `of` suggests the draft's items of a kind; `flag` gives each name a checkbox.
export function values(key, label, noun, { of, flag, hint } = {}) {
  return { key, make(value, draft) {
    const suggestions = h('datalist', { id: `suggestions-${++lists}` });
    const suggest = ({ target }) => {
      const matches = matcher(target.value);
      const found = (draft.items[of] ?? []).filter((item) => matches(item.name.toLowerCase()));
      fill(suggestions, found.slice(0, 50).map((item) => h('option', { value: item.name })));
    };
    const { element, read } = rows(label, noun, hint, asList(value), (entry) => {
      const { [flag?.main ?? 'name']: main, [flag?.key]: flagged, ...rest } = entry?.constructor === Object ? entry : { [flag?.main ?? 'name']: entry };
      const name = input({ name: key, 'aria-label': noun, value: main, list: of && suggestions.id, onfocus: suggest, oninput: suggest });
      const box = h('input', { type: 'checkbox', checked: isSet(flagged) });
      return {
        parts: [name, rest.client && h('span.quiet', `of ${rest.client}`), flag && h('label.check', box, flag.label)],
        read() {
          const typed = name.value === main ? main : name.value.trim();
          const state = box.checked === isSet(flagged) ? flagged : box.checked; // untouched, it may be a ${VAR}
          const others = { ...rest, ...(state && { [flag.key]: state }) };
          return typed && Object.keys(others).length ? { [flag?.main ?? 'name']: typed, ...others } : typed;
        },
      };
    });
    element.append(suggestions);
    return { element, read: () => orNull(read()) };
  } };
}

export function attributes(key, label) {
  return { key, rare: true, make(value) {
    const pairs = Object.entries(value ?? {}).flatMap(([name, all]) => asList(all).map((one) => [name, one]));
    const { element, read } = rows(label, 'attribute', 'Repeat a name to give it several values.', pairs, ([name, one] = []) => {
      const parts = [input({ 'aria-label': 'Attribute name', placeholder: 'Name', value: name }), input({ 'aria-label': 'Attribute value', placeholder: 'Value', value: one })];
      return { parts, read: () => parts[0].value.trim() && [parts[0].value.trim(), parts[1].value] };
    });
    return { element, read() {
      const all = Object.create(null);
      for (const [name, one] of read()) (all[name] ??= []).push(one);
      return Object.keys(all).length ? all : null;
    } };
  } };
}

export function operand(key, label) {
  const sources = [['claim', 'A claim of the token'], ['context', 'A context attribute'], ['path', 'A path parameter'],
    ['resource', 'An attribute of the resource'], ['values', 'Fixed values']];
  return { key, make(value, draft) {
    const [source, given] = value?.constructor === Object ? Object.entries(value)[0] ?? [] : [value == null && key === 'left' ? 'claim' : 'values', value];
    const fixed = values(key, 'Values', 'value').make(source === 'values' ? given : null, draft);
    const name = input({ name: key, 'aria-label': `${label}: its name`, placeholder: 'Its name', value: source === 'values' ? '' : given });
    const from = select({ 'aria-label': `${label}: where from`, onchange: show }, sources, source);
    function show() {
      name.hidden = from.value === 'values';
      fixed.element.hidden = !name.hidden;
    }
    show();
    return {
      element: h('fieldset.field', h('legend', label), h('.inline', from, name), fixed.element),
      read: () => (name.hidden ? fixed.read() : name.value.trim() ? { [from.value]: name.value.trim() } : null),
    };
  } };
}
