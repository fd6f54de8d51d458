import { InputError } from '../util/errors.ts';
import { quote } from '../util/name-matching.ts';
import { readWord } from '../util/value-readers.ts';

export interface Address {
  host: string;
  port: number;
}

/** "host:port", "[::1]:port", a host alone, or a port alone. */
export function readAddress(value: unknown): Partial<Address> {
  const text = readWord(value);
  const parts = /^(?:\[([\da-f:.]+)\]|([\w.-]+))?(?::(\d+))?$/i.exec(/^\d+$/.test(text) ? `:${text}` : text);
  if (parts === null || text === '') {
    throw new InputError(`expected an address such as 0.0.0.0:7400 or [::1]:7400, but found ${quote(text)}`);
  }
  const port = parts[3] === undefined ? undefined : Number(parts[3]);
  if ((port ?? 0) > 65_535) throw new InputError(`there is no port ${parts[3]}; the highest is 65535`);
  return { host: parts[1] ?? parts[2], port };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Whether it means every address of the machine. */
export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

export const coordinatorAddress: Address = { host: '127.0.0.1', port: 7400 };

export function readCoordinatorAddress(value: unknown): Address {
  const { host = coordinatorAddress.host, port = coordinatorAddress.port } = readAddress(value);
  return { host, port };
}
