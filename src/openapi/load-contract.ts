import { statSync } from 'node:fs'
import { messageOf } from '../core/errors.ts'
import { OPEN_BODY } from '../core/http/body.ts'
import type { HttpSettings } from '../core/http/client.ts'
import { type HttpRequest, type HttpResponse, isJsonType, mediaType } from '../core/http/messages.ts'
import { isNumberText, parseNumber } from '../core/json/numbers.ts'
import { formatPath, type Json, toArray } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import { describePosition } from '../core/report/render.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { formatList, pluralize, quote } from '../core/wording.ts'
import { loadDocument, type OpenApiDocument } from './document.ts'
import { contentOf, type Operation, operationsOf, responseKey, responsesOf, Router } from './operations.ts'
import { validatorOf } from './validator.ts'

const MAX_MISMATCHES = 20
const contracts = new Map<string, { readonly contract: Contract; readonly mtimes: string }>()

type Mismatch = [message: string, at: Position]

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

/** Checks responses against an OpenAPI document. */
export class Contract {
  readonly document: OpenApiDocument
  readonly #operations: Operation[]
  readonly #routers = new Map<string, Router>()
  readonly #root: string

  constructor(document: OpenApiDocument, root: string) {
    this.document = document
    this.#operations = operationsOf(document)
    this.#root = root
  }

  /** Describes how the response breaks the contract, if it does. `basePath` is the path of the base URL. */
  check(request: HttpRequest, response: HttpResponse, basePath: string): string | undefined {
    let router = this.#routers.get(basePath)
    if (!router) this.#routers.set(basePath, (router = new Router(this.#operations, basePath)))
    const operation = router.find(request.method, request.url)
    const mismatches = operation ? this.#compare(operation, response) : [this.#noOperation(request, router)]
    if (mismatches.length === 0) return undefined

    const lines = mismatches.map(([message, at]) => `${message} (${describePosition(at, this.#root)})`)
    const subject = operation ? `The response to ${operation.method} ${operation.path}` : 'The call'
    const hidden = lines.splice(MAX_MISMATCHES).length
    if (hidden > 0) lines.push(`and ${pluralize(hidden, 'more error')}`)
    return `${subject} breaks the OpenAPI contract: ${[...new Set(lines)].join('\n  ')}`
  }

  #noOperation({ method, url }: HttpRequest, router: Router): Mismatch {
    const others = router.at(url)
    const methods = formatList([...new Set(others.map((each) => each.method))])
    const { root } = this.document
    const problem = others[0]
      ? `${method} is not documented for ${others[0].path}, only ${methods}.`
      : `No documented path matches ${new URL(url).pathname}.`
    const at = positionOf(others[0]?.pathItem ?? nodeAt(root, ['paths']))
    return [`${problem} To skip this check, add "openapi": false to the step.`, at]
  }

  #compare(operation: Operation, response: HttpResponse): Mismatch[] {
    const responses = responsesOf(operation)
    const documented = responses.get(responseKey(responses, response.status) ?? '')
    if (!documented) {
      const at = positionOf(nodeAt(operation.node, ['responses']))
      return [[notDocumented(`The status ${response.status}`, responses), at]]
    }
    return [
      ...this.#compareHeaders(documented, response),
      ...this.#compareBody(operation, documented, response),
    ]
  }

  #compareHeaders(documented: Node, { headers }: HttpResponse): Mismatch[] {
    const { document } = this
    return document.entries(documented, 'headers').flatMap(([name, header]): Mismatch[] => {
      const value = headers.get(name)
      if (value === undefined) {
        const isRequired = document.get(header, 'required')?.value === true
        return isRequired ? [[`The required header ${name} is missing.`, positionOf(header)]] : []
      }
      const schema = document.version === '2.0' ? header : document.schemaOf(header)
      const types = toArray(document.get(schema, 'type')?.value ?? [])
      const isScalar = !types.includes('array') && !types.includes('object')
      if (!schema || !isScalar || /^(?:content-type|set-cookie)$/i.test(name)) return []
      const parsed = types.includes('string') ? value : parseHeaderValue(value)
      const violations = validatorOf(document).violations(schema, parsed)
      return violations.map(({ message, at }) => [`The header ${name} ${message}`, at])
    })
  }

  #compareBody(operation: Operation, documented: Node, response: HttpResponse): Mismatch[] {
    const content = contentOf(operation, documented)
    const at = positionOf(this.document.get(documented, 'content') ?? documented)
    const { status, headers, bytes } = response
    const contentType = headers.get('content-type')
    if (operation.method === 'HEAD' || status === 204 || status === 304) return []
    if (content.size === 0) {
      // Errors and redirects are often documented with only a description, and frameworks add a body to them.
      if (bytes.length === 0 || status >= 300) return []
      return [[`The status ${status} is documented without a body, but the response has one.`, at]]
    }
    const type = matchingType(content, mediaType(contentType))
    if (type === undefined) {
      const found =
        contentType === undefined
          ? 'A response without a Content-Type'
          : `The media type ${quote(mediaType(contentType))}`
      return [[notDocumented(found, content), at]]
    }

    if (bytes === OPEN_BODY) return []
    const schema = content.get(type)
    const field = (key: string): Json | undefined => this.document.get(schema, key)?.value
    if (!schema || field('type') === 'file' || field('format') === 'binary') return []
    const isText = field('type') === 'string' && !isJsonType(contentType)
    const mustBeJson =
      isJsonType(contentType) || (type === '*/*' && !isText && !/xml/.test(contentType ?? ''))
    if (!mustBeJson && !(isText && mediaType(contentType).startsWith('text/'))) return []
    let body: Json
    try {
      body = isText ? response.text() : response.json()
    } catch (error) {
      return [[messageOf(error), positionOf(schema)]]
    }
    const violations = validatorOf(this.document).violations(schema, body)
    return violations.map((each) => [`${formatPath(each.path)} ${each.message}`, each.at])
  }
}

/** Finds the most specific of `types` that matches a Content-Type. */
function matchingType(types: ReadonlyMap<string, unknown>, type: string): string | undefined {
  const ranges = [type.replace(/\/.*\+/, '/*+'), type.replace(/\/.*/, '/*'), '*/*']
  return [type, ...ranges].find((each) => types.has(each))
}

function notDocumented(subject: string, documented: ReadonlyMap<string, unknown>): string {
  const expected = formatList([...documented.keys()], 'or')
  return `${subject} is not documented. ${expected ? `Expected ${expected}` : 'The operation has no responses'}.`
}

function parseHeaderValue(value: string): Json {
  if (value === 'true' || value === 'false') return value === 'true'
  return isNumberText(value) ? parseNumber(value) : value
}
