// The values of `format`. ajv-formats supplies those that it gets right. Many of its others repeat a group once for
// each character, which overflows the stack on a long string, so the regexes here repeat only character classes.
import type { FormatsPlugin } from 'ajv-formats'
import { isIPv4, isIPv6 } from 'node:net'
import { ScriptError } from '../errors.ts'
import { compareNumbers, isNumber, isWhole, type JsonNumber, parseNumber } from '../json/numbers.ts'
import type { Json } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { unknownName } from '../wording.ts'
import { isHostname, isInternationalHostname } from './hostnames.ts'

const loadFormats = lazy<FormatsPlugin>('ajv-formats')

const NUMBER_FORMATS = new Map<string, (number: JsonNumber) => boolean>([
  ['int32', (number) => isSignedInteger(number, 32n)],
  ['int64', (number) => isSignedInteger(number, 64n)],
  ['float', (number) => Number.isFinite(Math.fround(Number(number)))],
  ['double', (number) => Number.isFinite(Number(number))],
])

const STRING_FORMATS = new Map<string, (text: string) => boolean>([
  ['date', (text) => matchesLibrary('date', text)],
  ['time', isTime],
  [
    'date-time',
    (text) => /^.{10}[t ]/i.test(text) && matchesLibrary('date', text.slice(0, 10)) && isTime(text.slice(11)),
  ],
  ['iso-time', (text) => matchesLibrary('iso-time', text)],
  ['iso-date-time', (text) => matchesLibrary('iso-date-time', text)],
  ['duration', isDuration],
  ['uri', (text) => Boolean(parseUri(text)?.scheme)],
  ['uri-reference', (text) => Boolean(parseUri(text))],
  ['iri', (text) => Boolean(parseUri(iriToUri(text))?.scheme)],
  ['iri-reference', (text) => Boolean(parseUri(iriToUri(text)))],
  ['uri-template', isUriTemplate],
  [
    'url',
    (text) => /^(?:https?|ftp):\/\/[^/\\?#]/i.test(text) && !/[\s\p{Cc}]/u.test(text) && URL.canParse(text),
  ],
  ['email', (text) => isEmail(text, isHostname)],
  [
    'idn-email',
    (text) =>
      isEmail(text.replace(/[^\0-\x7f](?=[^@]{0,64}@)/g, 'a'), (host) =>
        isInternationalHostname(host.normalize()),
      ),
  ],
  ['hostname', isHostname],
  ['idn-hostname', isInternationalHostname],
  ['ipv4', isIPv4],
  ['ipv6', isIpv6WithoutZone],
  ['regex', isRegex],
  ['uuid', (text) => /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)],
  ['json-pointer', isPointer],
  [
    'json-pointer-uri-fragment',
    (text) => text.startsWith('#') && isPointer(text.slice(1)) && Boolean(parseUri(text)),
  ],
  ['relative-json-pointer', (text) => /^(?:0|[1-9]\d*)(?:#?$|\/)/.test(text) && !/~(?![01])/.test(text)],
  ['byte', (text) => text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text)],
  ['password', () => true],
  ['binary', () => true],
])

export const FORMAT_NAMES = [...STRING_FORMATS.keys(), ...NUMBER_FORMATS.keys()]

/** `undefined` if the format is unknown, or is for values of another type. */
export function matchesFormat(format: string, value: Json): boolean | undefined {
  if (typeof value === 'string') return STRING_FORMATS.get(format)?.(value)
  return isNumber(value) ? NUMBER_FORMATS.get(format)?.(value) : undefined
}

/** Unlike the `format` keyword, which lets a value of any other type pass, this checks the type too. */
export function formatTest(format: string): (value: Json) => boolean {
  if (!FORMAT_NAMES.includes(format))
    throw new ScriptError(unknownName('format', format, FORMAT_NAMES), { code: 'INVALID_VALUE' })
  return (value) => matchesFormat(format, value) === true
}

function matchesLibrary(name: 'date' | 'iso-time' | 'iso-date-time', text: string): boolean {
  const validate = propertyOf(loadFormats().get(name), 'validate')
  if (typeof validate !== 'function') throw new TypeError(`ajv-formats has no function for ${name}`)
  return validate(text) === true
}

function isSignedInteger(number: JsonNumber, bits: bigint): boolean {
  const limit = 2n ** (bits - 1n)
  const compareWith = (bound: bigint): number => compareNumbers(number, parseNumber(String(bound)))
  return isWhole(number) && compareWith(-limit) >= 0 && compareWith(limit) < 0
}

function isTime(text: string): boolean {
  const [, clock, offset] = /^((?:[01]\d|2[0-3]):[0-5]\d:\d\d)(?:\.\d+)?(z|[+-]\d\d:\d\d)$/i.exec(text) ?? []
  // The library knows when a leap second can fall. It would round a long fraction up to one.
  return clock !== undefined && matchesLibrary('iso-time', `${clock}${offset}`)
}

/** RFC 3339, which has no fractions and lets no unit be skipped between two others. */
function isDuration(text: string): boolean {
  const isIso = /^P(?!$)(?:\d+W|(?:\d+Y)?(?:\d+M)?(?:\d+D)?(?:T(?=\d)(?:\d+H)?(?:\d+M)?(?:\d+S)?)?)$/.test(
    text,
  )
  return isIso && !/Y\d+D|H\d+S/.test(text)
}

const BROKEN_ESCAPE = /%(?![\da-f]{2})/i
const URI_PARTS = /^(?:(?<scheme>[^:/?#]*):)?(?:\/\/(?<authority>[^/?#]*))?(?<rest>[^#]*)#?(?<fragment>[^]*)$/
const AUTHORITY = /^(?:[\w.~!$&'()*+,;=:%-]*@)?(?:\[(?<address>[^\]]+)\]|[\w.~!$&'()*+,;=%-]*)(?::\d*)?$/

/** RFC 3986. Returns nothing if the text is not a URI reference. */
function parseUri(text: string): { scheme: string | undefined } | undefined {
  const { scheme, authority = '', rest = '', fragment = '' } = URI_PARTS.exec(text)?.groups ?? {}
  const host = AUTHORITY.exec(authority)
  const address = host?.groups?.address
  const isValid =
    (scheme === undefined || /^[a-z][a-z\d+.-]*$/i.test(scheme)) &&
    host !== null &&
    (!address || isIpv6WithoutZone(address) || /^v[\da-f]+\.[\w.~!$&'()*+,;=:-]+$/i.test(address)) &&
    !/[^\w.~!$&'()*+,;=:@/?%-]/.test(rest + fragment) &&
    !BROKEN_ESCAPE.test(text)
  return isValid ? { scheme } : undefined
}

/** Only whether the result is valid matters, so any character that needs no escape will do. */
function iriToUri(text: string): string {
  return text.replace(/[\xa0-\uffff]+/g, '~')
}

function isIpv6WithoutZone(text: string): boolean {
  return !text.includes('%') && isIPv6(text)
}

function isUriTemplate(text: string): boolean {
  const isVariable = (variable: string): boolean =>
    /^[\w%][\w%.]*(?<!\.)(?::[1-9]\d{0,3}|\*)?$/.test(variable) && !variable.includes('..')
  const literals = text.replace(/\{[+#./;?&=,!@|]?([^{}]*)\}/g, (whole, variables: string) =>
    variables.split(',').every(isVariable) ? '' : whole,
  )
  return !/[\p{Cc} "<>\\^`{|}]/u.test(literals) && !BROKEN_ESCAPE.test(text)
}

/** RFC 5321, in which a domain needs no dot. */
function isEmail(text: string, isDomain: (text: string) => boolean): boolean {
  const at = text.lastIndexOf('@')
  const [local, domain] = [text.slice(0, Math.max(at, 0)), text.slice(at + 1)]
  const isLocal = local.startsWith('"')
    ? /^"[ !#-[\]-~]*"$/.test(local.replace(/\\[ -~]/g, ''))
    : local.split('.').every((atom) => /^[\w!#$%&'*+/=?^`{|}~-]+$/.test(atom))
  const [, version, address] = /^\[(IPv6:)?(.*)\]$/i.exec(domain) ?? []
  return (
    isLocal && (address === undefined ? isDomain(domain) : (version ? isIpv6WithoutZone : isIPv4)(address))
  )
}

function isRegex(text: string): boolean {
  // Outside Unicode mode, JavaScript would take another language's escape, such as `\Z`, for a letter.
  if (/\\[^\W\d_bBcdDfknpPrsStuvwWx]/.test(text.replaceAll('\\\\', ''))) return false
  return ['u', ''].some((flags) => {
    try {
      return Boolean(new RegExp(text, flags))
    } catch {
      return false
    }
  })
}

function isPointer(text: string): boolean {
  return (text === '' || text.startsWith('/')) && !/~(?![01])/.test(text)
}
