import { percentEncode } from '../../core/http/url.ts'
import { toText } from '../../core/json/convert.ts'
import { isContainer, isObject, type Json, memberOf, toArray } from '../../core/json/value.ts'
import type { Filler } from './filler.ts'
import type { Parameter } from './inputs.ts'
import { literal } from './literal.ts'

export type Field = [name: string, value: Json]

const SEPARATORS = new Map(
  Object.entries({ ssv: ' ', spaceDelimited: ' ', tsv: '\t', pipes: '|', pipeDelimited: '|' }),
)

/** The members of `query` or `headers` that send one parameter. */
export function fieldsOf(
  { name, place, node, schema, example }: Parameter,
  filler: Filler,
  isSwagger: boolean,
): Field[] {
  const value = filler.member(schema, name, example)
  if (node.members?.has('content')) return [[literal(name), toText(value)]]
  const style = memberOf(node.value, isSwagger ? 'collectionFormat' : 'style')
  const isExploded = isSwagger
    ? style === 'multi'
    : (memberOf(node.value, 'explode') ?? (style ?? 'form') === 'form') === true
  if (style === 'deepObject') return bracketed(literal(name), value)
  if (place !== 'query' || !isExploded)
    return [[literal(name), isContainer(value) ? joined(value, style) : (value ?? '')]]
  return isObject(value)
    ? Object.entries(value).map(([key, member]) => [key, flat(member)])
    : [[literal(name), flat(value)]]
}

/** A path parameter's text in the URL, if the document names a value for it. */
export function pathTextOf({ name, node, schema, example = schema.given }: Parameter): string | undefined {
  if (example === undefined || example === '') return undefined
  const style = memberOf(node.value, 'style')
  const prefix = style === 'label' ? '.' : style === 'matrix' ? `;${percentEncode(name)}=` : ''
  return prefix + piecesOf(example).map(percentEncode).join(',')
}

/** `filter[size]=2`, as `deepObject` has it. */
export function bracketed(name: string, value: Json): Field[] {
  if (!isContainer(value)) return [[name, value]]
  return Object.entries(value).flatMap(([key, member]) => bracketed(`${name}[${key}]`, member))
}

/** A field holds scalars only, so anything deeper goes as JSON text. */
export function flat(value: Json): Json {
  const scalar = (each: Json): Json => (isContainer(each) ? toText(each) : (each ?? ''))
  return Array.isArray(value) ? value.map(scalar) : scalar(value)
}

function joined(value: Json, style: Json | undefined): string {
  return piecesOf(value).join(SEPARATORS.get(String(style)) ?? ',')
}

function piecesOf(value: Json): string[] {
  return (isObject(value) ? Object.entries(value).flat() : toArray(value)).map(toText)
}
