// The list of a draft's errors and warnings.
import { link } from './address.js';
import { badge, h } from './dom.js';

// problemList links each problem to its form if inForms is set, and else to its line.
export function problemList(problems, inForms) {
  if (!problems?.length) return null;
  const place = (p) => {
    if (inForms && p.name) return h('a', { href: link('edit', { kind: p.kind, name: p.name }) }, p.name);
    return p.line ? h('a', { href: link('edit', { view: 'yaml', line: p.line }) }, `Line ${p.line}`) : h('code.quiet', p.place);
  };
  return h('ul.card.stack.close.problems', { 'aria-label': 'Problems' }, problems.map((p) =>
    h('li', p.warning ? badge('warn', 'Warning') : badge('bad', 'Error'), ' ', place(p), ' ', p.message)));
}
