import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { type Address, formatAddress } from '../../shared/scenario/address.ts';
import { NoVerdictError } from '../../shared/util/errors.ts';

const reasons: Record<string, string> = {
  EADDRINUSE: 'the port is taken',
  EACCES: 'the port needs privileges',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'there is no such host',
};

function blameListenFlag(problem: string): Error {
  return new NoVerdictError(`${problem}. Choose another address with --listen; with port 0, a free port is picked`);
}

/** Gives the port; with port 0, the OS picks it. `blame` makes the error, which names the flag to change. */
export async function listen(server: Server, address: Address, blame = blameListenFlag): Promise<number> {
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw blame(`cannot listen on ${formatAddress(address)}: ${reasons[code] ?? message}`);
  }
  return (server.address() as AddressInfo).port;
}
