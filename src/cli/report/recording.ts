import { Buffer } from 'node:buffer'
import { basename } from 'node:path'
import { readableResponse } from '../../core/http/body.ts'
import type { Hop } from '../../core/http/messages.ts'
import { findSecretsInHop } from '../../core/secrets/find.ts'
import { Secrets } from '../../core/secrets/mask.ts'
import { type Exchange, mapTexts, type Message, parsableUrl, toExchange } from './exchange.ts'
import { type HarEntry, readHar } from './har-file.ts'
import { withoutNoise } from './noise.ts'

export interface Recording {
  /** The script's path, or else the file's name, without its ending. */
  readonly name: string
  /** Those that may be published: answered, of a test that passed, masked and without noise. */
  readonly exchanges: readonly Exchange[]
  /** How many belong to tests that failed or were skipped. */
  readonly notPassed: number
}

export function readRecording(path: string): Recording {
  const { _format, _script, entries } = readHar(path)
  const isOurs = _format !== undefined
  const passed = entries.filter(
    ({ _verdict }) => _verdict === 'passed' || (!isOurs && _verdict === undefined),
  )
  const exchanges = passed.filter(isAnsweredHttp).map(toExchange)
  return {
    name: (_script ?? basename(path)).replace(/(?:\.test)?\.(?:jsonc?|har)$/i, ''),
    exchanges: withoutNoise(isOurs ? exchanges : masked(exchanges)),
    notPassed: entries.length - passed.length,
  }
}

/** Browsers also record blocked requests, with status 0, and `data:` and `ws:` URLs. */
function isAnsweredHttp({ request, response }: HarEntry): boolean {
  return Number(response.status) > 0 && !/^(?!https?:)[a-z][a-z\d+.-]*:/i.test(request.url)
}

/** Our own recordings are masked as they are written. A browser's hold live cookies and tokens. */
function masked(exchanges: readonly Exchange[]): Exchange[] {
  const secrets = new Secrets()
  for (const exchange of exchanges) findSecretsInHop(toHop(exchange), secrets)
  return exchanges.map((exchange) => mapTexts(exchange, (text) => secrets.mask(text)))
}

function toHop(exchange: Exchange): Hop {
  const { method, status, statusText, request, response } = exchange
  const url = parsableUrl(exchange)
  const bytesOf = ({ body }: Message): Buffer => Buffer.from(body?.kind === 'text' ? body.text : '')
  return {
    startedAt: 0,
    request: { method, url, headers: request.headers, body: bytesOf(request) },
    response: readableResponse({
      url,
      status,
      statusText,
      headers: response.headers,
      bytes: bytesOf(response),
      time: 0,
    }),
  }
}
