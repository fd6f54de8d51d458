// Ricart-Agrawala with `highest = max(own number, received)`. A low request makes a node forget a high one that it
// has already answered, and its next request then undercuts that one. It takes three nodes to show.
import { defineProtocol } from './protocol.ts';
import ricartAgrawala, { type RicartAgrawalaMessage, type RicartAgrawalaState } from './ricart-agrawala.ts';

export default defineProtocol<RicartAgrawalaState, RicartAgrawalaMessage>({
  ...ricartAgrawala,
  name: 'ricart-agrawala-forgetful',

  receive(state, node, from, message) {
    ricartAgrawala.receive(state, node, from, message);
    if (message.type === 'request') state.highest = Math.max(state.number, message.number);
  },
});
