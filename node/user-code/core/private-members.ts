import type { AnyNode, PrivateIdentifier } from 'acorn';
import { ancestor } from 'acorn-walk';
import type { Pass } from './parse.ts';

/** Turns each `#name` into a property whose key is a symbol, so that a snapshot can read and restore it. */
export const exposePrivateMembers: Pass = ({ ast, edit, path, source }) => {
  const declares = (node: AnyNode, name: string): boolean =>
    node.type === 'ClassBody' &&
    node.body.some((member) => 'key' in member && member.key.type === 'PrivateIdentifier' && member.key.name === name);
  // A class and its subclass may both declare a name, so the symbol includes the place of the class.
  const symbolOf = ({ name }: PrivateIdentifier, ancestors: AnyNode[]): string => {
    const owner = ancestors.findLast((node) => declares(node, name));
    return `Symbol.for(${JSON.stringify(`#${name} ${owner?.start} ${path}`)})`;
  };
  ancestor(ast, {
    ClassBody({ body }, _, ancestors) {
      for (const member of body) {
        if (!('key' in member) || member.key.type !== 'PrivateIdentifier') continue;
        edit.update(member.key.start, member.key.end, `[${symbolOf(member.key, ancestors)}]`);
        // Without a semicolon, the bracket would continue the field on the line before.
        edit.appendLeft(member.start, ';');
      }
    },
    MemberExpression({ property, optional }, _, ancestors) {
      if (property.type !== 'PrivateIdentifier') return;
      const dot = source.lastIndexOf('.', property.start);
      if (!optional) edit.remove(dot, dot + 1);
      edit.update(property.start, property.end, `[${symbolOf(property, ancestors)}]`);
    },
    BinaryExpression({ left }, _, ancestors) {
      if (left.type === 'PrivateIdentifier') edit.update(left.start, left.end, symbolOf(left, ancestors));
    },
  });
};
