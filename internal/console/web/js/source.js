// The draft as YAML, with its faulty lines marked.
import { debounce, failure, fill, h } from './dom.js';
import { problemList } from './problems.js';

const rowHeight = 20; // --row in edit.css

export function source(page) {
  const { draft } = page;
  const numbers = h('section');
  const problems = h('', { 'aria-live': 'polite' });
  const text = h('textarea', {
    'aria-label': 'The policy as YAML', value: draft.text, spellcheck: 'false', autocapitalize: 'off', wrap: 'off',
    onscroll: drawNumbers, onkeydown: keepIndent,
    oninput() {
      const was = draft.changed;
      draft.write(text.value);
      if (was !== draft.changed) page.changed();
      drawNumbers();
      check();
    },
  });

  const check = debounce(400, async () => {
    try {
      await draft.check();
      if (text.isConnected) page.changed();
      draw();
    } catch (error) {
      fill(problems, failure(error));
    }
  });

  // Only the numbers in sight are drawn, so a long policy costs no more than a short one.
  function drawNumbers() {
    const first = Math.floor(text.scrollTop / rowHeight) + 1;
    const last = Math.min(first + Math.ceil(innerHeight / rowHeight), draft.text.split('\n').length);
    const tones = new Map([...draft.problems, ...draft.errors].map((p) => [p.line, p.warning ? '.faulty.warn' : '.faulty.bad']));
    fill(numbers, Array.from({ length: last - first + 1 }, (_, i) => h(tones.get(first + i) ?? '', String(first + i))));
    numbers.style.marginTop = `${-(text.scrollTop % rowHeight)}px`;
  }

  function draw() {
    drawNumbers();
    fill(problems, problemList(draft.problems));
  }

  // Tab is left alone, so that the keyboard can leave the editor.
  function keepIndent(event) {
    if (event.key !== 'Enter' || event.isComposing) return;
    const before = text.value.slice(0, text.selectionStart);
    const [indent] = before.slice(before.lastIndexOf('\n') + 1).match(/^ */);
    // Unlike setRangeText, this keeps the undo history.
    if (indent && document.execCommand('insertText', false, `\n${indent}`)) event.preventDefault();
  }

  function goTo(line) {
    const start = text.value.split('\n').slice(0, line - 1).reduce((sum, before) => sum + before.length + 1, 0);
    text.setSelectionRange(start, start);
    text.focus();
    text.scrollTop = (line - 5) * rowHeight;
  }

  draw();
  return {
    element: h('.stack', h('.card.source', h('.gutter', { 'aria-hidden': 'true' }, numbers), text), problems),
    update: (params) => params.line && goTo(Number(params.line)),
  };
}
