// The negative cases of one operation: copies of its valid step, each with one thing changed.
import { groupBy } from '../../core/collections.ts'
import { isJsonType, mediaType } from '../../core/http/messages.ts'
import { toText } from '../../core/json/convert.ts'
import {
  isObject,
  type Json,
  jsonEqual,
  type JsonObject,
  mapScalars,
  memberOf,
} from '../../core/json/value.ts'
import { type Operation, responsesOf } from '../operations.ts'
import { WRONG_SECRET } from './authentication.ts'
import { invalidValues, isIndispensable, type Mutation, mutationsOf } from './mutations.ts'
import { literal, substitute } from './names.ts'
import { asJson, pathPrefixOf } from './request.ts'
import { isSafe } from './resources.ts'
import { unknownId } from './scalars.ts'
import type { Scenario } from './scenario.ts'
import { requirementsOf } from './schemes.ts'
import { FORM, MULTIPART, type Parameter, parametersOf, requestBodyOf } from './signature.ts'
import { attempt, type Field, type Step } from './step.ts'

const CLIENT_ERROR = '4xx'
const NO_SERVER_ERROR = '[1-4]..'

export interface Case {
  readonly step: Step
  /** Values for the placeholders that differ between its tests. */
  readonly rows?: readonly JsonObject[]
}

export function casesOf(valid: Step, scenario: Scenario): Case[] {
  // If one of these were accepted, it would end the session for the cases after it.
  const kinds = valid.isFinal
    ? [credentialCases]
    : [bodyCases, parameterCases, credentialCases, unknownIdCases]
  return kinds.flatMap((kind) => attempt(() => kind(valid, scenario)) ?? [])
}

export function expecting(step: Step, title: string, status: Json, changes: Partial<Step> = {}): Step {
  const success = { isRedirect: false, isStream: false, ...step.success, status }
  return step.with({ title, success, isCleanup: false, follows: undefined, ...changes })
}

/** The statuses for a record that does not exist. A route may refuse the caller before it looks for the record. */
export function notFoundStatuses({ operation, template }: Step): number[] {
  const isDocumented = documented(operation, 404, 410).length > 0
  const others = [...(isDocumented ? [] : documented(operation, 400, 422)), ...(template ? [403] : [])]
  return [...others, 404, 410].toSorted((a, b) => a - b)
}

function documented(operation: Operation, ...statuses: number[]): number[] {
  return statuses.filter((status) => responsesOf(operation).has(String(status)))
}

function bodyCases(valid: Step): Case[] {
  const request = requestBodyOf(valid.operation)
  if (!request || valid.body === undefined) return []
  const type = mediaType(request.type)
  const form = type === FORM ? 'form' : type === MULTIPART ? 'multipart' : undefined
  if (!form && !isJsonType(type)) return []
  const isWrapped = isObject(valid.body) && Object.keys(valid.body).join() === (form ?? 'json')
  if (form && !isWrapped) return []

  // Each case needs values of its own: after one that is accepted, a 409 would pass for the rejection of the next.
  const fresh = new Map([...valid.env].filter(([name]) => !valid.url.includes(`{${name}}`)))
  const body = substitute((isWrapped ? memberOf(valid.body, form ?? 'json') : valid.body) ?? null, fresh)
  const env = new Map([...valid.env].filter(([name]) => !fresh.has(name) || isInFields(valid, name)))
  const mutations = [
    ...(form ? [] : invalidValues(request.schema, 'the body', body, false)),
    ...mutationsOf(request.schema, body, form !== undefined),
    // A multipart body cannot have no parts.
  ].filter(({ value }) => form !== 'multipart' || !jsonEqual(value, {}))
  const table = (title: string, status: string, chosen: readonly Mutation[]): Case[] => {
    // An upload cannot come from a row, and a row is filled even if its test is then skipped.
    if (form === 'multipart' || (valid.requiredVariables.length > 0 && hasVariable(body)))
      return chosen.map(({ label, value }) => ({
        step: expecting(valid, `${title} ${label}`, status, {
          env,
          body: form ? { [form]: value } : asJson(value),
        }),
      }))
    const step = expecting(valid, `${title} {case}`, status, {
      env,
      body: form ? { form: 'body' } : '{@body@}',
    })
    return chosen.length > 0
      ? [{ step, rows: chosen.map(({ label, value }) => ({ case: label, body: value })) }]
      : []
  }
  const headers = withField(valid.headers, 'Content-Type', literal(request.type))
  const malformed = expecting(valid, 'rejects malformed JSON', CLIENT_ERROR, {
    headers,
    body: { text: '{"a":' },
  })
  return [
    ...table(
      'rejects',
      CLIENT_ERROR,
      mutations.filter(({ isNull }) => !isNull),
    ),
    ...(form ? [] : [{ step: malformed }]),
    ...table(
      'does not crash on null for',
      NO_SERVER_ERROR,
      mutations.filter(({ isNull }) => isNull),
    ),
  ]
}

function isInFields({ query, headers }: Step, variable: string): boolean {
  return [...query, ...headers].some(([, value]) => toText(value).includes(variable))
}

function hasVariable(value: Json): boolean {
  return /\{(?!U\+|env:)[@\p{L}_]/u.test(toText(value))
}

function parameterCases(valid: Step): Case[] {
  // The template would send an API key whatever the case says.
  const keys = requirementsOf(valid.operation)
    .flat()
    .map(({ field }) => field.toLowerCase())
  const parameters = parametersOf(valid.operation).filter(
    ({ name, place, node }) =>
      !node.members?.has('content') &&
      !keys.includes(name.toLowerCase()) &&
      // OpenAPI says to ignore the definitions of these headers.
      !(place === 'header' && /^(?:accept|content-type|content-length|authorization)$/i.test(name)),
  )
  const invalid = ({ name, schema }: Parameter): Mutation[] =>
    // In every style, an array of one item is written as that item.
    invalidValues(schema.type === 'array' ? schema.item(0) : schema, name, undefined, true)
  const missing = ({ name, isRequired, schema }: Parameter): Mutation[] =>
    isRequired && isIndispensable(schema)
      ? [{ label: `a request without ${literal(name)}`, value: null }]
      : []

  // The optional parameters of one place share a table. A required one takes the place of its valid value.
  const fields = parameters.filter(({ place }) => place === 'query' || place === 'header')
  const tables = groupBy(fields, ({ place, name, isRequired }) => (isRequired ? `${place} ${name}` : place))
  const inFields = [...tables.values()].flatMap((table): Case[] => {
    const [{ name, place, isRequired } = { name: '', place: '', isRequired: false }] = table
    const key = place === 'query' ? 'query' : 'headers'
    if (isRequired && !valid[key].some(([each]) => each === literal(name))) return []
    const rows = table.flatMap((parameter) =>
      [...missing(parameter), ...invalid(parameter)].map(({ label, value }) => ({
        case: label,
        ...(!isRequired && { parameter: literal(parameter.name) }),
        value,
      })),
    )
    const changed = withField(valid[key], isRequired ? literal(name) : '{parameter}', '{@value@}')
    return [{ step: expecting(valid, 'rejects {case}', CLIENT_ERROR, { [key]: changed }), rows }]
  })

  const cookies = toText(valid.headers.find(([name]) => name === 'Cookie')?.[1] ?? '').split('; ')
  const inCookies = parameters.flatMap((parameter) => {
    if (parameter.place !== 'cookie' || valid.template) return []
    const name = literal(parameter.name)
    return [...missing(parameter), ...invalid(parameter)].map(({ label, value }): Case => {
      const others = cookies.filter((each) => each && !each.startsWith(`${name}=`))
      const text = [...others, ...(value === null ? [] : [`${name}=${toText(value)}`])].join('; ')
      const headers = withField(valid.headers, 'Cookie', text || null)
      return {
        step: expecting(valid, `rejects ${label}`, CLIENT_ERROR, { headers, keys: { cookies: false } }),
      }
    })
  })

  // With any other method, an API that ignores the rule could change a record that is not ours.
  const inPath = parameters.flatMap((parameter): Case[] => {
    if (parameter.place !== 'path' || !isSafe(valid.operation)) return []
    const segments = new Map(valid.segments).set(parameter.name, `${pathPrefixOf(parameter)}{value}`)
    const rows = invalid(parameter).map(({ label, value }) => ({ case: label, value }))
    return [{ step: expecting(valid, 'rejects {case}', CLIENT_ERROR, { segments }), rows }]
  })
  return [...inFields, ...inCookies, ...inPath].filter(({ rows }) => rows?.length !== 0)
}

function withField(fields: readonly Field[], name: string, value: Json): Field[] {
  return [...fields.filter(([each]) => each !== name), [name, value]]
}

function credentialCases(valid: Step, { authentication, signIn }: Scenario): Case[] {
  const { operation, body } = valid
  if (operation === signIn?.login && signIn.signUp && body !== undefined) {
    const wrong = mapScalars(body, (each) => (each === '{password}' ? `${WRONG_SECRET}-A1` : each))
    // OAuth 2 answers a wrong password with 400, and many other logins do so too.
    return [{ step: expecting(valid, 'refuses a wrong password', CLIENT_ERROR, { body: wrong }) }]
  }
  const template = authentication.wrongTemplateFor(valid)
  if (!template) return []
  // Where no refusal is documented, a route may hide its records behind a 404, or redirect to a login page.
  const others = documented(operation, 401, 403).length > 0 ? [] : documented(operation, 302, 303, 404)
  const status = [401, 403, ...others.filter((each) => !valid.success?.isRedirect || each === 404)]
  // The jar may hold a session from the login.
  const keys = { cookies: false, redirects: false }
  return [
    { step: expecting(valid, 'refuses a call without credentials', status, { template: undefined, keys }) },
    { step: expecting(valid, 'refuses wrong credentials', status, { template, keys }) },
  ]
}

function unknownIdCases(valid: Step, { resources }: Scenario): Case[] {
  const { operation, subject } = valid
  const name = [...valid.segments.keys()].at(-1)
  const parameter = parametersOf(operation).find((each) => each.place === 'path' && each.name === name)
  const id = parameter && unknownId(parameter.schema)
  if (!parameter || id === undefined) return []

  const isDocumented = documented(operation, 404, 410).length > 0
  const isOurs = valid.ownParameters.has(parameter.name)
  const resource = resources.at(operation.path)
  // `/search/{text}` finds nothing with a 200, and so may the list of an unknown parent's children.
  const isRecord = /\}\/?$/.test(operation.path) && (isOurs || resource?.listing !== undefined)
  const mayCreate = /^(?:PUT|POST)$/.test(operation.method) && resource !== undefined
  if (!isDocumented && (!isRecord || mayCreate)) return []
  if ((!isSafe(operation) && !isOurs) || (mayCreate && documented(operation, 201).length > 0)) return []

  const replaced =
    subject && valid.segments.get(parameter.name)?.endsWith(`{${subject.variable}}`) ? subject : undefined
  const changes = {
    segments: new Map(valid.segments).set(parameter.name, pathPrefixOf(parameter) + toText(id)),
    body:
      replaced && valid.body !== undefined
        ? substitute(valid.body, new Map([[replaced.variable, id]]))
        : valid.body,
    subject: undefined,
    renames: false,
  }
  const title = `an unknown ${parameter.name}`
  // Deleting is idempotent, so it may succeed for what is not there.
  if (operation.method === 'DELETE' && !isDocumented)
    return [{ step: expecting(valid, `does not crash on ${title}`, NO_SERVER_ERROR, changes) }]
  // The API's ids may have a form that the schema does not give, which makes this one invalid rather than unknown.
  const isFreeText =
    typeof id === 'string' && !['format', 'pattern'].some((key) => parameter.schema.keyword(key))
  const status = [...new Set([...(isFreeText ? [400, 422] : []), ...notFoundStatuses(valid)])]
  return [
    {
      step: expecting(
        valid,
        `does not find ${title}`,
        status.toSorted((a, b) => a - b),
        changes,
      ),
    },
  ]
}
