// Maekawa without failed, inquire and yield: a voter serves requests in order of arrival, and never asks for its
// vote back. Nodes that each hold a vote which the next one needs wait for ever.
import maekawa, { type MaekawaMessage, type MaekawaState, voteForFirst } from './maekawa.ts';
import { defineProtocol } from './protocol.ts';

export default defineProtocol<MaekawaState, MaekawaMessage>({
  ...maekawa,
  name: 'maekawa-naive',
  messageTypes: ['request', 'locked', 'release'],

  receive(state, node, from, message) {
    if (message.type !== 'request') return maekawa.receive(state, node, from, message);
    state.queue.push({ number: message.number, node: from });
    if (state.vote === null) voteForFirst(state, node);
  },
});
