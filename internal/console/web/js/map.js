// The map: a column of each kind of node, with a curve for each link.
import { link } from './address.js';
import { badge, button, capital, fill, h, number } from './dom.js';
import { kinds, plural, related } from './graph.js';

const firstPage = 12;
const nextPage = 50;
const mostCurves = 1500;

const svg = (tag) => document.createElementNS('http://www.w3.org/2000/svg', tag);
export const nodeLink = (node) => link('overview', { [node.kind]: node.key });

// map shows the nodes among the set `only`, or all when it is null. Those in `first` lead their columns.
export function map(columns, only, first, selected) {
  const cards = new Map();
  const canvas = svg('svg');
  canvas.ariaHidden = 'true';
  let curves = [];

  function light(node) {
    const near = node ? related([node]) : new Set();
    for (const [other, card] of cards) card.classList.toggle('lit', near.has(other));
    for (const { from, to, path } of curves) path.classList.toggle('lit', node ? near.has(from) && near.has(to) : Boolean(selected));
  }

  function card(node) {
    const element = h('a.node', {
      href: node === selected ? link('overview') : nodeLink(node), 'aria-current': node === selected && 'true',
      onpointerenter: () => light(node), onpointerleave: () => light(), onfocus: () => light(node), onblur: () => light(),
    }, h('span', h(node.kind === 'route' ? 'code' : 'span', node.name), node.type && badge(node.tone ?? 'plain', node.type)),
    h('small', { title: node.summary }, node.summary));
    cards.set(node, element);
    return element;
  }

  // led gives the nodes that the cards so far lead to, in their order, so that few curves cross.
  function led(kind) {
    const found = new Set(kind === kinds[0] ? columns[kind].filter((node) => node.next.length) : []);
    const follow = (node) => {
      for (const next of node.next) {
        if (next.kind === kind && !found.has(next)) {
          found.add(next);
          follow(next);
        }
      }
    };
    for (const node of cards.keys()) follow(node);
    return found;
  }

  function column(kind) {
    const all = columns[kind];
    const among = [...new Set([...led(kind), ...all])].filter((node) => !only || only.has(node));
    const nodes = [...among.filter((node) => first.has(node)), ...among.filter((node) => !first.has(node))];
    const list = h('ul.stack.close');
    const more = button('bare', '', () => { extend(nextPage)[0].firstChild.focus(); draw(); });
    function extend(by) {
      const added = nodes.slice(list.children.length, list.children.length + by).map((node) => h('li', card(node)));
      list.append(...added);
      const rest = nodes.length - list.children.length;
      fill(more, `${number(rest)} more…`).hidden = rest === 0;
      return added;
    }
    extend(firstPage);
    const total = only ? `${number(nodes.length)} of ${number(all.length)}` : number(all.length);
    return h('section.stack.close', h('h2', capital(plural[kind]), ' ', h('span', total)), nodes.length ? list : h('p.quiet', 'None'), more);
  }

  function draw() {
    const origin = element.getBoundingClientRect();
    const boxes = new Map([...cards].map(([node, card]) => [node, card.getBoundingClientRect()]));
    const links = [...cards.keys()].flatMap((from) => from.next.filter((to) => cards.has(to)).map((to) => ({ from, to })));
    curves = links.slice(0, mostCurves).map(({ from, to }) => {
      const path = svg('path');
      path.setAttribute('d', curve(boxes.get(from), boxes.get(to), origin, from.kind === to.kind));
      return { from, to, path };
    });
    fill(canvas, curves.map((c) => c.path));
    light();
  }

  const element = h('.map', canvas, kinds.map(column));
  const observer = new ResizeObserver(() => (element.isConnected ? draw() : observer.disconnect()));
  observer.observe(element);
  return element;
}

function curve(a, b, origin, sameColumn) {
  const middle = (box) => box.top + box.height / 2 - origin.top;
  const [x1, y1, y2] = [a.right - origin.left, middle(a), middle(b)];
  if (sameColumn) {
    const x = x1 + Math.min(6 + Math.abs(y2 - y1) / 30, 18);
    const turn = Math.sign(y2 - y1) * 6;
    return `M${x1} ${y1}H${x - 6}Q${x} ${y1} ${x} ${y1 + turn}V${y2 - turn}Q${x} ${y2} ${x - 6} ${y2}H${x1}`;
  }
  const x2 = b.left - origin.left;
  return `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`;
}
