import { protocolCatalogue } from '../../shared/protocols/catalogue.ts';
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
  return protocolCatalogue.map(({ protocol, flaw }) => ({
    name: protocol.name,
    summary: protocol.summary ?? '',
    messageTypes: protocol.messageTypes ?? [],
    formula: protocol.cost?.formula ?? null,
    flaw: flaw ?? null,
  }));
}

export function catalogueDocument(): object {
  return { format: 1, protocols: listedProtocols() };
}

export function formatCatalogue(): string {
  const protocols = formatTable(
    [{ title: 'protocol' }, { title: 'messages per entry' }, { title: 'idea' }],
    listedProtocols().map(({ name, formula, summary, flaw }) => [
      name,
      formula ?? '',
      flaw === null ? summary : `${paint.yellow('flawed')}: ${flaw}`,
    ]),
  );
  return [protocols].join('\n\n');
}
