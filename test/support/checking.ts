import { parseBudgets } from '../../coordinator/check/messages/bounds.ts';
import { checkProtocol } from '../../coordinator/check/messages/check.ts';
import { builtInProtocol, protocolCatalogue } from '../../shared/protocols/catalogue.ts';

export const long = process.env.MUTEXLAB_LONG === '1';

export const allHold = { exclusion: 'holds', progress: 'holds', independence: 'holds', eventualEntry: 'holds' };

export const untimedProtocols = protocolCatalogue.map(({ protocol }) => protocol.name);

export const soundProtocols = protocolCatalogue.filter(({ flaw }) => !flaw).map(({ protocol }) => protocol.name);

export function check(protocol, { faults = 'none', ...options } = {}) {
  const resolved = typeof protocol === 'string' ? builtInProtocol(protocol) : protocol;
  return checkProtocol(resolved, { ...options, faults: parseBudgets(faults) });
}
