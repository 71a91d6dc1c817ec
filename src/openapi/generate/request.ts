import { toText } from '../../core/json/convert.ts'
import { memberOf } from '../../core/json/value.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import { writeBody } from './body.ts'
import { Filler, type Supply } from './filler.ts'
import { attempt } from './gap.ts'
import { parametersOf, requestBodyOf } from './inputs.ts'
import { successOf } from './outputs.ts'
import { fieldsOf } from './parameters.ts'
import type { Schemas } from './schema.ts'
import { canSend, type Step } from './step.ts'

/** Gives a step its query, headers, body and status, and notes the gaps in them. */
export function fillRequest(step: Step, schemas: Schemas, supply: Supply, assigned: readonly string[]): void {
  const { operation, gaps } = step
  if (!canSend(operation)) gaps.push(`A script cannot send ${operation.method}.`)
  const server = attempt(() => ownServerOf(schemas.document, operation), gaps)
  if (server) gaps.push(`It has its own server, ${server}, which is not the base URL.`)
  step.success = attempt(() => successOf(schemas.document, operation), gaps)
  attempt(() => fillParameters(step, schemas, supply), gaps)

  const request = /^(?:GET|HEAD)$/.test(operation.method)
    ? undefined
    : attempt(() => requestBodyOf(schemas, operation), gaps)
  const written = request && attempt(() => writeBody(request, new Filler(supply, true, assigned)), gaps)
  if (!written) return
  step.body = written.body
  step.uploadsSample = written.uploadsSample
  if (written.contentType) step.headers.push(['Content-Type', written.contentType])
}

function fillParameters(step: Step, schemas: Schemas, supply: Supply): void {
  const cookies: string[] = []
  for (const parameter of parametersOf(schemas, step.operation)) {
    const { name, place, isRequired } = parameter
    // The body and the template set these.
    const isTaken =
      place === 'header' &&
      (/^content-(?:type|length)$/i.test(name) || (/^authorization$/i.test(name) && step.template))
    if (!isRequired || isTaken || !['query', 'header', 'cookie'].includes(place)) continue
    const filler = new Filler(supply, place === 'header')
    const fields =
      attempt(() => fieldsOf(parameter, filler, schemas.document.version === '2.0'), step.gaps) ?? []
    if (place === 'cookie') cookies.push(...fields.map(([key, value]) => `${key}=${toText(value)}`))
    else (place === 'query' ? step.query : step.headers).push(...fields)
  }
  if (cookies.length > 0) step.headers.push(['Cookie', cookies.join('; ')])
}

function ownServerOf(document: OpenApiDocument, { node, pathItem }: Operation): string | undefined {
  const [own = [], shared = [], general = []] = [node, pathItem, document.root].map((owner) =>
    document.get(owner, 'servers')?.items?.map(({ value }) => String(memberOf(value, 'url'))),
  )
  const urls = own.length > 0 ? own : shared
  const place = (url: string): string => url.replace(/^https?:|\/$/g, '')
  const isShared = urls.some((url) => general.map(place).includes(place(url)))
  return general.length > 0 && !isShared ? urls[0] : undefined
}
