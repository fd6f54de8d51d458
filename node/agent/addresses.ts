// Where a node finds the coordinator, where it listens, and where its peers are told to find it.

import { isSocketUrl } from '../../shared/control/schemas.ts';
import { type Address, formatAddress, isWildcard, readAddress } from '../../shared/scenario/address.ts';
import { InputError } from '../../shared/util/errors.ts';

export interface AddressConfig {
  listen: Partial<Address>;
  /** A whole URL, or the parts that differ from where the node listens. */
  advertise: string | Partial<Address>;
}

export function readUrl(text: string): string {
  const url = text.trim().replace(/^http/i, 'ws');
  if (isSocketUrl(url)) return url;
  // The text is not repeated, in case it holds a secret.
  throw new InputError('expected an address such as ws://host:7400 or wss://host/path, without a user or password');
}

export function readAdvertised(text: string): AddressConfig['advertise'] {
  if (text.includes('://')) return readUrl(text);
  const address = readAddress(text);
  if (isWildcard(address.host ?? '') || address.port === 0) throw new InputError(`nobody can dial ${text}`);
  return address;
}

/** `localHost` is the address from which the coordinator was reached. A cluster on loopback stays there. */
export function bindingOf({ listen, advertise }: AddressConfig, localHost: string): Address {
  const namesHost = typeof advertise === 'string' || advertise.host !== undefined;
  const staysLocal = /^(127\.|::1$)/.test(localHost) && !namesHost;
  const everywhere = localHost.includes(':') ? '::' : '0.0.0.0';
  return { host: listen.host ?? (staysLocal ? localHost : everywhere), port: listen.port ?? 0 };
}

export function advertisedUrl({ listen, advertise }: AddressConfig, localHost: string, boundPort: number): string {
  if (typeof advertise === 'string') return advertise;
  const boundHost = listen.host === undefined || isWildcard(listen.host) ? localHost : listen.host;
  return `ws://${formatAddress({ host: advertise.host ?? boundHost, port: advertise.port ?? boundPort })}`;
}
