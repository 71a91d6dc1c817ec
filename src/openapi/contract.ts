import { messageOf } from '../core/errors.ts'
import { type HttpRequest, type HttpResponse, isJsonType, mediaType } from '../core/http/messages.ts'
import { isNumberText, parseNumber } from '../core/json/numbers.ts'
import { formatPath, type Json, toArray } from '../core/json/value.ts'
import { describePosition } from '../core/report/render.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, positionOf } from '../core/syntax/tree.ts'
import { formatList, pluralize, quote } from '../core/wording.ts'
import type { OpenApiDocument } from './document.ts'
import { type Operation, operationsOf } from './operations.ts'
import { contentOf, coveringType, responseKey, responsesOf } from './responses.ts'
import { Router } from './router.ts'
import { Validator } from './validator.ts'

type Breach = [message: string, at: Position]

const MAX_BREACHES = 20

/** What an OpenAPI document promises of each response. */
export class Contract {
  readonly document: OpenApiDocument
  readonly #operations: Operation[]
  readonly #routers = new Map<string, Router>()
  readonly #validator: Validator
  readonly #root: string

  constructor(document: OpenApiDocument, root: string) {
    this.document = document
    this.#operations = operationsOf(document)
    this.#validator = new Validator(document)
    this.#root = root
  }

  /** How the response breaks the contract, if it does. `basePath` is the path of the base URL. */
  check(request: HttpRequest, response: HttpResponse, basePath: string): string | undefined {
    let router = this.#routers.get(basePath)
    if (!router) this.#routers.set(basePath, (router = new Router(this.#operations, basePath)))
    const operation = router.find(request.method, request.url)
    const breaches = operation ? this.#breachesOf(operation, response) : [this.#noOperation(request, router)]
    if (breaches.length === 0) return undefined

    const lines = breaches.map(([message, at]) => `  ${message} (${describePosition(at, this.#root)})`)
    const more =
      lines.length > MAX_BREACHES ? [`  and ${pluralize(lines.length - MAX_BREACHES, 'more fault')}`] : []
    const subject = operation ? `The response to ${operation.method} ${operation.path}` : 'The call'
    return [
      `${subject} breaks the OpenAPI contract:`,
      ...new Set(lines.slice(0, MAX_BREACHES)),
      ...more,
    ].join('\n')
  }

  #noOperation({ method, url }: HttpRequest, router: Router): Breach {
    const others = router.at(url)
    const [sibling] = others
    const optOut = 'To leave this call out, add "openapi": false'
    if (sibling) {
      return [
        `${sibling.path} has no ${method}, only ${formatList([...new Set(others.map((each) => each.method))])}. ${optOut}`,
        positionOf(sibling.pathItem),
      ]
    }
    const { root } = this.document
    return [
      `no documented path fits ${new URL(url).pathname}. ${optOut}`,
      positionOf(root.members?.get('paths') ?? root),
    ]
  }

  #breachesOf(operation: Operation, response: HttpResponse): Breach[] {
    const responses = responsesOf(this.document, operation)
    const documented = responses.get(responseKey(responses, response.status) ?? '')
    if (!documented) {
      const at = positionOf(operation.node.members?.get('responses') ?? operation.node)
      return [
        [
          `the status ${response.status} is not documented, only ${formatList([...responses.keys()]) || 'none'}`,
          at,
        ],
      ]
    }
    return [
      ...this.#headerBreaches(documented, response),
      ...this.#bodyBreaches(operation, documented, response),
    ]
  }

  #headerBreaches(documented: Node, { headers }: HttpResponse): Breach[] {
    const { document } = this
    return document.entries(documented, 'headers').flatMap(([name, header]): Breach[] => {
      const value = headers.get(name)
      if (value === undefined) {
        return document.get(header, 'required')?.value === true
          ? [[`the required header ${name} is missing`, positionOf(header)]]
          : []
      }
      const schema = document.version === '2.0' ? header : document.get(header)?.members?.get('schema')
      const types = toArray(document.get(schema, 'type')?.value ?? [])
      if (
        !schema ||
        /^(?:content-type|set-cookie)$/i.test(name) ||
        types.includes('array') ||
        types.includes('object')
      )
        return []
      const violations = this.#validator.violations(
        schema,
        types.includes('string') ? value : typedHeader(value),
      )
      return violations.map(({ message, at }) => [`the header ${name} ${message}`, at])
    })
  }

  #bodyBreaches(operation: Operation, documented: Node, response: HttpResponse): Breach[] {
    const content = contentOf(this.document, operation, documented)
    const at = positionOf(this.document.get(documented, 'content') ?? documented)
    const { status, headers, bytes } = response
    const contentType = headers.get('content-type')
    if (operation.method === 'HEAD' || status === 204 || status === 304) return []
    if (content.size === 0) {
      // Errors and redirects are often documented by a description alone, and frameworks give them a body.
      return bytes.length > 0 && status < 300
        ? [[`the status ${status} is documented with no body, but has one`, at]]
        : []
    }
    const type = coveringType(content, contentType)
    if (type === undefined) {
      const given =
        contentType === undefined
          ? 'a response with no Content-Type'
          : `the media type ${quote(mediaType(contentType))}`
      return [[`${given} is not documented, only ${formatList([...content.keys()])}`, at]]
    }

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
      return [[messageOf(error).replace(/^The/, 'the').replace(/\.$/, ''), positionOf(schema)]]
    }
    return this.#validator
      .violations(schema, body)
      .map((each) => [`${formatPath(each.path)} ${each.message}`, each.at])
  }
}

function typedHeader(value: string): Json {
  return isNumberText(value)
    ? parseNumber(value)
    : value === 'true' || value === 'false'
      ? value === 'true'
      : value
}
