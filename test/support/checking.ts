import { parseBudgets } from '../../dist/coordinator/check/messages/bounds.js';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { builtInProtocol, protocolCatalogue } from '../../dist/shared/protocols/catalogue.js';

/** The long mode adds large searches and long property tests to the full mode. */
export const long = process.env.MUTEXLAB_LONG === '1';

/** The full mode, which CI runs, adds the cases that take seconds and vary what a default test already shows. */
export const full = long || process.env.MUTEXLAB_FULL === '1';

/** These cases in the full mode, and otherwise none. */
export function fullOnly(...cases) {
  return full ? cases : [];
}

/** All the cases in the full mode, and otherwise the first `count`. */
export function sampled(count, cases) {
  return full ? cases : cases.slice(0, count);
}

export const allHold = { exclusion: 'holds', progress: 'holds', independence: 'holds', eventualEntry: 'holds' };

export const untimedProtocols = protocolCatalogue.map(({ protocol }) => protocol.name);

export const soundProtocols = protocolCatalogue.filter(({ flaw }) => !flaw).map(({ protocol }) => protocol.name);

export function check(protocol, { faults = 'none', ...options } = {}) {
  const resolved = typeof protocol === 'string' ? builtInProtocol(protocol) : protocol;
  return checkProtocol(resolved, { ...options, faults: parseBudgets(faults) });
}
