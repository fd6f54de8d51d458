import { algorithms } from '../../node/memory/algorithms/catalogue.ts';
import { kinds } from '../../node/memory/core/program.ts';
import { protocolCatalogue, timedCatalogue } from '../../shared/protocols/catalogue.ts';
import { formatTable } from './table.ts';
import { paint } from './text.ts';

interface ListedProtocol {
  name: string;
  summary: string;
  messageTypes: readonly string[];
  formula: string | null;
  flaw: string | null;
}

function listedProtocols(): ListedProtocol[] {
  return [...protocolCatalogue, ...timedCatalogue].map(({ protocol, flaw }) => ({
    name: protocol.name,
    summary: protocol.summary ?? '',
    messageTypes: protocol.messageTypes ?? [],
    formula: protocol.cost?.formula ?? null,
    flaw: flaw ?? null,
  }));
}

function listedAlgorithms(): object[] {
  return algorithms.map(({ name, kind, aliases = [], summary, flaw = null, maxThreads = null, disciplines = [] }) => ({
    name,
    kind,
    aliases,
    summary,
    flaw,
    maxThreads,
    disciplines,
  }));
}

function ideaOrFlaw(summary: string, flaw?: string | null): string {
  return flaw ? `${paint.yellow('flawed')}: ${flaw}` : summary;
}

function formatAlgorithms(): string[] {
  return kinds.map((kind) =>
    formatTable(
      [{ title: kind }, { title: 'idea' }],
      algorithms
        .filter((algorithm) => algorithm.kind === kind)
        .map(({ name, summary, flaw, maxThreads }) => [
          name,
          ideaOrFlaw(summary, flaw) + (kind === 'lock' && maxThreads === 2 ? ' (two threads)' : ''),
        ]),
    ),
  );
}

export function catalogueDocument(): object {
  return { format: 1, protocols: listedProtocols(), algorithms: listedAlgorithms() };
}

export function formatCatalogue(): string {
  const protocols = formatTable(
    [{ title: 'protocol' }, { title: 'messages per entry' }, { title: 'idea' }],
    listedProtocols().map(({ name, formula, summary, flaw }) => [name, formula ?? '', ideaOrFlaw(summary, flaw)]),
  );
  return [protocols, ...formatAlgorithms()].join('\n\n');
}
