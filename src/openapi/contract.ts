// The `openapi` option: loads the document, and words what a response's comparison has found.
import { statSync } from 'node:fs'
import type { ContractCheck, ContractResult, Exchange, Settings } from '../core/engine/session.ts'
import { hasCode, messageOf, ScriptError } from '../core/errors.ts'
import type { HttpSettings } from '../core/http/client.ts'
import type { HttpRequest } from '../core/http/messages.ts'
import { resolveUrl } from '../core/http/url.ts'
import { isUrl } from '../core/paths.ts'
import { describePosition } from '../core/report/render.ts'
import type { Position } from '../core/syntax/position.ts'
import { nodeAt, positionOf } from '../core/syntax/tree.ts'
import { formatList, pluralize } from '../core/wording.ts'
import { compare, type Finding } from './compare.ts'
import { loadDocument, type OpenApiDocument } from './document.ts'
import { operationsOf } from './operations.ts'
import { Router } from './router.ts'

const MAX_FINDINGS = 20
const contracts = new Map<string, { readonly contract: Contract; readonly mtimes: string }>()

/** Caches a document on disk, so that a worker reads it again only when one of its files changes. */
export async function loadContract(location: string, settings: HttpSettings): Promise<Contract> {
  const cached = contracts.get(location)
  if (cached && cached.mtimes === modifiedTimes(cached.contract)) return cached.contract
  const contract = new Contract(await loadDocument(location, settings), settings.root)
  if (!contract.document.locations.some(isUrl))
    contracts.set(location, { contract, mtimes: modifiedTimes(contract) })
  return contract
}

function modifiedTimes({ document }: Contract): string {
  return document.locations.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs).join()
}

/** Asks the API under test for its document at the first check, since an app has no address before that. */
export function liveContractCheck(path: string, warnsOfUndocumented: boolean): ContractCheck {
  let loading: Promise<Contract> | undefined
  return async (exchange, settings) =>
    (await (loading ??= loadLiveContract(path, settings))).check(exchange, warnsOfUndocumented)
}

/** Tries below the base URL, as a step would, and then at the root, where frameworks serve it despite a prefix. */
async function loadLiveContract(path: string, settings: Settings): Promise<Contract> {
  const { baseUrl } = settings
  if (baseUrl === undefined)
    throw new ScriptError(
      `The URL ${path} in the openapi option is relative. Set baseUrl, app or server too.`,
    )
  const problems: string[] = []
  for (const url of new Set([resolveUrl(path, baseUrl), new URL(path, baseUrl).href])) {
    try {
      return await loadContract(url, settings)
    } catch (error) {
      if (!hasCode(error, 'UNEXPECTED_RESPONSE')) throw error
      problems.push(messageOf(error))
    }
  }
  throw new ScriptError(`The API does not serve the document of the openapi option. ${problems.join(' ')}`, {
    code: 'FILE_NOT_FOUND',
  })
}

export class Contract {
  readonly document: OpenApiDocument
  readonly #router: Router
  readonly #root: string

  constructor(document: OpenApiDocument, root: string) {
    this.document = document
    this.#router = new Router(operationsOf(document))
    this.#root = root
  }

  check(exchange: Exchange, warnsOfUndocumented: boolean): ContractResult {
    const { request, response, message, basePath, isRedirected } = exchange
    const operation = this.#router.find(request.method, request.url, basePath)
    // A redirect may lead out of the API, such as to a log-in page. The call's own operation was checked.
    if (!operation && (isRedirected || message)) return { warnings: [] }
    const findings = operation
      ? compare(operation, response, message)
      : [this.#noOperation(request, basePath)]
    const subject = operation
      ? `${message ? 'A message of' : 'The response to'} ${operation.method} ${operation.path}`
      : 'The call'
    const describe = (summary: string, ...kinds: Finding['kind'][]): string[] => {
      const list = this.#list(findings.filter(({ kind }) => kinds.includes(kind)))
      return list === '' ? [] : [`${subject} ${summary} the OpenAPI contract: ${list}`]
    }
    const [violation] = describe('breaks', 'mismatch', warnsOfUndocumented ? 'mismatch' : 'undocumented')
    const undocumented = warnsOfUndocumented ? describe('goes beyond', 'undocumented') : []
    const unchecked = describe('was not fully checked against', 'unchecked')
    return {
      violation,
      warnings: [
        ...undocumented.map((text) => ({ code: 'undocumented', message: text })),
        ...unchecked.map((text) => ({ code: 'contract-unchecked', message: text })),
      ],
    }
  }

  #noOperation({ method, url }: HttpRequest, basePath: string): Finding {
    const others = this.#router.at(url, basePath)
    const methods = formatList([...new Set(others.map((each) => each.method))])
    const problem = others[0]
      ? `${method} is not documented for ${others[0].path}, only ${methods}.`
      : `No documented path matches ${new URL(url).pathname}.`
    const at = positionOf(others[0]?.pathItem ?? nodeAt(this.document.root, ['paths']))
    return {
      kind: 'undocumented',
      message: `${problem} To skip this check, add "openapi": false to the step.`,
      at,
    }
  }

  #list(findings: readonly Finding[]): string {
    const distinct = [
      ...new Map(findings.map((each) => [`${each.at.offset} ${each.message}`, each])).values(),
    ]
    const lines = distinct.slice(0, MAX_FINDINGS).map(({ message, at }) => `${message} (${this.#place(at)})`)
    const hidden = distinct.length - lines.length
    return [...lines, ...(hidden > 0 ? [`and ${pluralize(hidden, 'more error')}`] : [])].join('\n  ')
  }

  /** A served document cannot be opened at a line, and often has only one. */
  #place(at: Position): string {
    const { location } = at.file
    return isUrl(location)
      ? `${new URL(location).pathname}#${this.document.pointerTo(at)}`
      : describePosition(at, this.#root)
  }
}
