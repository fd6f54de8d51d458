// Misra, counting modulo N+1. The tokens reach the number 0, where ping and pong look alike: one of them takes
// the other's trace for its own, and makes a second ping although nothing was lost.
import { type MisraMessage, type MisraState, misraCounting } from './misra.ts';
import { defineProtocol } from './protocol.ts';

export default defineProtocol<MisraState, MisraMessage>({
  ...misraCounting((k, count) => (k + 1) % (count + 1)),
  name: 'misra-zero',
});
