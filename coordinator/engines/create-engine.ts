import type { Engine, EngineSetup } from './core/engine.ts';

/** Only the engine in use is loaded. */
export async function createEngine(setup: EngineSetup): Promise<Engine> {
  const { plan, out } = setup;
  if (plan.engine === 'sim') return new (await import('./sim/sim-engine.ts')).SimEngine(setup);
  if (out === null) throw new Error(`the ${plan.engine} engine needs a folder`);
  const { client } = setup.protocol;
  if (client) return new (await import('./client/client-engine.ts')).ClientEngine({ ...setup, out }, client);
  if (plan.engine === 'process') {
    return new (await import('./process/process-engine.ts')).ProcessEngine({ ...setup, out });
  }
  if (plan.engine === 'remote') return new (await import('./remote/remote-engine.ts')).RemoteEngine({ ...setup, out });
  return new (await import('./compose/compose-engine.ts')).ComposeEngine({ ...setup, out });
}
