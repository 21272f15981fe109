// Before saving: the draft's diff, and the recent requests whose verdict it would change.
import { action, badge, button, capital, count, empty, failure, fill, h, notice, number, table } from './dom.js';
import { problemList } from './problems.js';
import { outcomeBadge, requestLine } from './verdict.js';

const mostLines = 3000;

export function review(page) {
  const element = h('.stack', h('p.empty', 'Judging recent requests by the draft…'));
  if (!page.draft.changed) fill(element, h('.card', empty('Nothing to review', 'The draft is the same as the policy.')));
  else page.draft.send('review').then((r) => fill(element, parts(page, r)), (error) => fill(element, failure(error)));
  return { element };
}

function parts(page, r) {
  const { file } = page.draft.source;
  const errors = h('');
  const save = action(errors, async () => {
    const { problem } = await page.draft.send('save');
    await page.restart(problem ? notice('bad', `${file} is saved, but is not in force: ${problem}`) : notice('good', `${file} is saved, and in force.`));
  });
  return [
    r.conflict && notice('warn', `Someone else has changed ${file} since this draft was started. Saving would undo their change, as the diff shows. `,
      'Download the draft, discard it, and make your change again.'),
    problemList(r.problems),
    r.impact ? impact(r.impact, page.manyApps) : notice('bad', 'The draft has errors, so it can be neither tried nor saved.'),
    diff(r.diff, file),
    errors,
    h('.row', r.locked || r.conflict ? button('primary', 'Download the draft', page.download)
      : r.impact && button('primary', `Save ${file}`, save)),
  ];
}

function impact(i, manyApps) {
  const summary = i.replayed === 0 ? 'There are no recent requests to judge again.'
    : `${i.shifts.length ? 'Out of' : 'No verdict changes, out of'} ${count(i.replayed, 'recent request')}.`;
  return h('section.card.flush', { 'aria-label': 'Impact' },
    h('header.row', h('h2', 'Impact'),
      i.opened > 0 && badge('warn', `${number(i.opened)} newly allowed`), i.closed > 0 && badge('bad', `${number(i.closed)} no longer allowed`),
      h('span.quiet', summary, i.skipped > 0 && ` ${number(i.skipped)} more could not be judged again.`)),
    i.shifts.length > 0 && table(['Verdict', 'Request', 'Caller', 'Times', 'Why.wide-only'], i.shifts.map((s) => h('tr',
      h('td.shift', outcomeBadge(s.before), ' → ', outcomeBadge(s.after)),
      h('td', requestLine(s), manyApps && h('span.quiet', ` in ${s.app}`)),
      h('td.caller', s.caller || 'Anonymous'), h('td.tight', number(s.count)), h('td.quiet.wide-only', capital(s.reason ?? ''))))),
    i.unlisted > 0 && h('footer.quiet', `And ${number(i.unlisted)} more.`));
}

function diff(text, file) {
  const lines = text.split('\n').filter(Boolean);
  const tones = { '+': '.good', '-': '.bad', '@': '.info' };
  const total = (sign) => number(lines.filter((line) => line[0] === sign).length);
  return h('section.card.flush', { 'aria-label': 'Diff' },
    h('header.row', h('h2', 'Changes'), badge('good', `+${total('+')}`), badge('bad', `−${total('-')}`), h('span.quiet', file)),
    h('.diff', { tabindex: 0 }, lines.slice(0, mostLines).map((line) => h(tones[line[0]] ?? '', line[0] === '@' ? line : `${line[0]} ${line.slice(1)}`))),
    lines.length > mostLines && h('footer.quiet', `And ${count(lines.length - mostLines, 'more line')}. Download the draft to see all of it.`));
}
