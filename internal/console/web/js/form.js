// The form of one item. It sends only the fields that were changed, so the others keep their lines.
import { link } from './address.js';
import { action, button, capital, confirmed, field, fill, h, notice, select } from './dom.js';
import { fields, policyTypes } from './fields.js';

export function form(draft, kind, item, done) {
  const isNew = !item.name;
  const errors = h('.stack.close');
  const body = h('.pair.fields');
  const rare = h('.pair.fields');
  const extra = h('details', h('summary', 'More fields'), rare);
  const oldType = kind === 'policy' ? String(item.type ?? '').toLowerCase() : '';
  const type = kind === 'policy' && select({ name: 'type', onchange: draw },
    [...new Set([...Object.keys(policyTypes), oldType])].filter(Boolean), oldType);
  const typeField = type && h('', field('Type', type));
  const custom = h('p.quiet', 'The settings of this type are edited in the YAML view.');
  const made = new Map();
  const rulesOf = (name) => (Object.hasOwn(policyTypes, name) ? policyTypes[name] : null);

  function control(spec, value) {
    if (!made.has(spec)) {
      const { element, read } = spec.make(value, draft);
      const problem = h('');
      made.set(spec, { spec, read, problem, initial: JSON.stringify(read()), element: h(spec.half ? '.half' : '', element, problem) });
    }
    return made.get(spec);
  }

  function controls() {
    const own = type ? rulesOf(type.value) ?? [] : [];
    const [name, ...others] = fields[kind].map((spec) => control(spec, item[spec.key]));
    return [name, ...own.map((spec) => control(spec, type.value === oldType ? item[spec.key] : undefined)), ...others];
  }

  function draw() {
    const [name, ...others] = controls();
    const of = (wanted) => others.filter((c) => Boolean(c.spec.rare) === wanted);
    fill(body, name.element, typeField, type && !rulesOf(type.value) && custom, of(false).map((c) => c.element));
    fill(rare, of(true).map((c) => c.element));
    extra.hidden = of(true).length === 0;
    extra.open = of(true).some((c) => c.initial !== 'null');
    if (body.isConnected) type.focus();
  }

  function changes() {
    const changed = { name: undefined };
    const retyped = type && type.value !== oldType;
    if (retyped) {
      changed.type = type.value;
      for (const key of Object.keys(item)) if (key !== 'type' && !fields.policy.some((spec) => spec.key === key)) changed[key] = null;
    }
    for (const { spec, read, initial } of controls()) {
      if (JSON.stringify(read()) !== initial || retyped && !fields.policy.includes(spec) && read() !== null) changed[spec.key] = read();
    }
    return changed;
  }

  // show puts each problem of the named item under its field, and returns them.
  function show(problems, name) {
    const own = problems.filter((p) => p.kind === kind && p.name === name);
    fill(errors);
    for (const c of controls()) fill(c.problem);
    for (const p of own) {
      const c = controls().find((candidate) => candidate.spec.key === p.field);
      (c?.problem ?? errors).append(notice(p.warning ? 'warn' : 'bad', capital(c ? p.message.split(`": ${p.field}: `).at(-1) : p.message)));
      if (c?.spec.rare) extra.open = true;
    }
    for (const c of controls()) {
      for (const input of c.element.querySelectorAll('input, textarea')) input.ariaInvalid = c.problem.querySelector('.bad') ? 'true' : null;
    }
    return own;
  }

  const submit = action(errors, async () => {
    const answer = await draft.send('change', { kind, name: item.name, fields: changes() });
    if (show(answer.problems, answer.name).every((p) => p.warning)) done(answer);
    else body.closest('form').querySelector('[aria-invalid]')?.focus();
  });

  const remove = action(errors, async () => {
    const effect = kind === 'scope' ? 'It is also taken off every resource. ' : '';
    if (await confirmed(`Delete “${item.name}”?`, `${effect}Whatever still refers to it shows as an error, for you to mend.`, 'Delete')) {
      done(await draft.send('change', { kind, name: item.name, delete: true }));
    }
  });

  draw();
  show(draft.problems, item.name ?? null);
  return h('form.card.stack', { onsubmit: submit },
    h('h2', isNew ? `New ${kind}` : `${capital(kind)} “${item.name}”`), body, extra, errors,
    h('.row', h('button.primary', isNew ? 'Add to the draft' : 'Apply to the draft'), h('a.button', { href: link('edit', { kind }) }, 'Cancel'),
      !isNew && button('danger.end', 'Delete', remove)));
}
