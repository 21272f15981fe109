// The draft as lists of items, each of which opens in a form.
import { link } from './address.js';
import { badge, capital, empty, failure, fill, h, latest, matcher, number, searchBox, switcher } from './dom.js';
import { form } from './form.js';
import { plural } from './graph.js';
import { problemList } from './problems.js';

const kinds = ['resource', 'scope', 'policy', 'permission'];
const listed = 100;

export function items(page) {
  const { draft } = page;
  if (!draft.items) {
    return { element: h('.stack', problemList(draft.problems), h('.card', empty('Forms need valid YAML', 'Mend the draft in the YAML view.'))) };
  }
  const header = h('header.stack.close');
  const list = h('.list');
  const problems = h('');
  const beside = h('.first-when-narrow');
  let kind, name, search;

  function drawList() {
    const matches = matcher(search);
    const found = draft.items[kind].filter((item) => matches(`${item.name} ${item.type ?? ''}`.toLowerCase()));
    const faulty = new Set(draft.errors.filter((p) => p.kind === kind).map((p) => p.name));
    fill(list, found.slice(0, listed).map((item) =>
      h('a', { href: link('edit', { kind, name: item.name }), 'aria-current': item.name === name && 'true' },
        h('span', item.name), faulty.has(item.name) ? badge('bad', 'Error') : h('span.quiet.small', item.type))),
    found.length > listed && h('p.empty', `${number(found.length - listed)} more. Search to narrow the list.`),
    found.length === 0 && h('p.empty', `No ${plural[kind]}${search ? ' match' : ' yet'}.`));
    fill(problems, problemList(draft.errors, true));
  }

  function drawHeader() {
    const focused = header.contains(document.activeElement);
    fill(header,
      switcher('Kind', kinds.map((k) => [k, capital(plural[k])]), kind, (k) => { location.hash = link('edit', { kind: k }); }),
      h('.row', searchBox(`Search ${plural[kind]}`, '', (text) => { search = text; drawList(); }),
        h('a.button', { href: link('edit', { kind, new: 'yes' }) }, `New ${kind}`)));
    if (focused) header.querySelector('[aria-pressed=true]').focus();
  }

  // done leaves a form for the list, with the keyboard on the item that it made.
  function done(answer) {
    draft.accept(answer);
    history.replaceState(null, '', link('edit', { kind }));
    update({ kind });
    page.changed();
    fill(beside, h('.card', { role: 'status' }, empty(answer.name ? `“${answer.name}” is in the draft` : 'Deleted from the draft',
      'Go on editing, or review the changes to save them.')));
    ([...list.querySelectorAll('a')].find((a) => a.firstChild.textContent === answer.name) ?? header.querySelector('input')).focus();
  }

  const open = latest((params) => (params.name ? draft.send('item', { kind, name }) : params.new && {}), (item) => {
    if (!item) return;
    fill(beside, form(draft, kind, item, done));
    beside.querySelector('input').focus();
  }, (error) => fill(beside, failure(error)));

  function update(params) {
    const chosen = kinds.includes(params.kind) ? params.kind : kinds[0];
    const focused = list.contains(document.activeElement);
    name = params.name;
    if (chosen !== kind) {
      [kind, search] = [chosen, ''];
      drawHeader();
    }
    drawList();
    if (focused) list.querySelector('[aria-current]')?.focus();
    fill(beside, h('.card.wide-only', name ? h('p.empty', 'Loading…') : empty(`No ${kind} chosen`, 'Choose one to change it, or make a new one.')));
    open(params);
  }

  return { element: h('.stack', problems, h('.split', h('section.card.flush', header, list), beside)), update };
}
