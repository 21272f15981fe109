// Edit: change the policy in forms or as YAML, review the change, and save it.
import { current, link } from './address.js';
import { action, badge, button, confirmed, count, download, fill, h, heading, notice, switcher } from './dom.js';
import { Draft } from './draft.js';
import { items } from './items.js';
import { review } from './review.js';
import { source } from './source.js';

const views = { forms: items, yaml: source, review };

export async function edit({ app, user }) {
  let draft = await Draft.open(app.name);
  let shown = null;
  const controls = h('.row');
  const messages = h('.stack.close');
  const body = h('');

  // What a view may ask of the page around it.
  const page = {
    get draft() { return draft; },
    manyApps: user.apps.length > 1,
    changed() {
      fill(messages);
      drawControls();
    },
    download: () => download(draft.source.inline ? 'policy.yaml' : draft.source.file, draft.text),
    async restart(message) {
      draft.forget();
      draft = await Draft.open(app.name);
      history.replaceState(null, '', link('edit', { view: shown.name === 'yaml' && 'yaml' }));
      shown = null;
      update(current().params);
      fill(messages, message);
      document.querySelector('h1').focus();
    },
  };

  const discard = action(messages, async () => {
    if (await confirmed('Discard the draft?', 'Your unsaved changes are lost.', 'Discard')) await page.restart();
  });

  function drawControls() {
    const focused = controls.contains(document.activeElement);
    const choose = (view) => { location.hash = link('edit', { view }); };
    fill(controls,
      switcher('View', [['forms', 'Forms'], ['yaml', 'YAML'], ['review', 'Review']], shown.name, choose),
      h('span.chips', { role: 'status' },
        draft.changed && badge('info', 'Unsaved changes'),
        draft.stale && badge('warn', 'The file has changed since'),
        draft.errors.length > 0 && badge('bad', count(draft.errors.length, 'error'))),
      h('span.end'),
      draft.changed && button('danger', 'Discard', discard),
      button('', 'Download', page.download),
      draft.changed && shown.name !== 'review' && button('primary', 'Review changes', () => choose('review')));
    if (focused) controls.querySelector('[aria-pressed=true]').focus();
  }

  function update(params) {
    const name = Object.hasOwn(views, params.view) ? params.view : 'forms';
    if (shown?.name !== name) {
      shown = { name, ...views[name](page) };
      fill(messages);
      fill(body, shown.element);
    }
    drawControls();
    shown.update?.(params);
  }

  const { file, inline, locked } = draft.source;
  return {
    element: h('.stack',
      heading('Edit', `A draft of ${inline ? 'the policy in ' : ''}${file}. Nothing changes until you review and save it.`),
      locked && notice('info', `${locked}, so the draft cannot be saved here. You can still see its impact, and download it.`),
      controls, messages, body),
    update,
  };
}
