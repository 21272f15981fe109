// An app's routes, resources, permissions and policies, linked both ways.
import { matcher } from './dom.js';

export const kinds = ['route', 'resource', 'permission', 'policy'];
export const plural = { route: 'routes', resource: 'resources', scope: 'scopes', permission: 'permissions', policy: 'policies' };

// connect turns the server's indexes into references: node.next and node.previous.
export function connect(columns) {
  for (const kind of kinds) {
    columns[kind] ??= [];
    for (const node of columns[kind]) Object.assign(node, { kind, key: node.key ?? node.name, previous: [] });
  }
  kinds.forEach((kind, i) => {
    const targets = columns[kinds[i + 1] ?? 'policy']; // an aggregate leads to other policies
    for (const node of columns[kind]) {
      node.next = (node.next ?? []).map((index) => targets[index]);
      for (const target of node.next) target.previous.push(node);
    }
  });
  return columns;
}

// related returns the nodes, all that they lead to, and all that lead to them.
export function related(nodes) {
  const reach = (direction) => {
    const found = new Set(nodes);
    for (const node of found) for (const other of node[direction]) found.add(other);
    return found;
  };
  return new Set([...reach('next'), ...reach('previous')]);
}

export function find(columns, search) {
  const matches = matcher(search);
  return kinds.flatMap((kind) => columns[kind].filter((node) => {
    node.text ??= [node.name, node.type, node.summary, node.description, node.facts?.map((fact) => fact.values)]
      .flat(2).join('\n').toLowerCase();
    return matches(node.text);
  }));
}
