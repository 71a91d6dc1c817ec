import { responseError } from '../../../core/errors.ts'
import { toText } from '../../../core/json/convert.ts'
import { isObject, type Json, type JsonObject, memberOf, toArray, valueAt } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileRegex, testRegex } from '../../../core/regex.ts'
import {
  arrayOf,
  described,
  named,
  nonEmptyString,
  oneOf,
  recordOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { didYouMean, formatList, preview, quote } from '../../../core/wording.ts'
import { expandRegex } from '../../placeholders/embed.ts'
import { bindEach, type BuiltIn, builtIn, companion } from '../key.ts'
import { fromSchema, sourceValue } from '../selection.ts'

const selector = named(
  'a relation, or an object that maps link properties to regexes',
  oneOf(nonEmptyString, recordOf(string, 1)),
)
const linksSchema = named(
  'a relation, an array of relations, or an object that maps variables to link selectors',
  oneOf(nonEmptyString, arrayOf(nonEmptyString, 1), recordOf(selector, 1)),
)

interface Link {
  readonly relation: string
  readonly properties: JsonObject
}

function linkBinder(what: string, pick: (link: JsonObject) => Json): BuiltIn<void> {
  return builtIn({
    description: `Binds ${what} by relation, from a "links" array, HAL "_links" or Collection+JSON.`,
    schema: linksSchema,
    companionSchemas: { from: fromSchema, prefix: described('A prefix for relative URLs.', string) },
    run(argument, context) {
      const given = validated(linksSchema, typeof argument === 'string' ? context.expand(argument) : argument)
      const selectors =
        typeof given === 'string' || Array.isArray(given)
          ? Object.fromEntries(toArray(given).map((relation) => [relation, relation]))
          : given
      bindEach(context, selectors, (wanted) => pick(withPrefix(findLink(wanted, context), context)))
    },
  })
}

export const links = linkBinder('link objects', (link) => link)
export const hrefs = linkBinder('the URLs of links', (link) => {
  if (typeof link.href === 'string') return link.href
  throw responseError(`The link ${preview(link)} has no "href".`)
})

function findLink(wanted: string | Record<string, string>, context: Context): JsonObject {
  const document = sourceValue(context)
  const all = linksIn(document)
  if (all.length === 0) throw responseError(`There are no links in ${preview(document)}.`)
  const relations = [...new Set(all.map(({ relation }) => relation))]
  const available = `The relations are ${formatList(relations.map(quote))}.`
  if (typeof wanted === 'string') {
    const name = context.expandText(wanted)
    const link = all.find(({ relation }) => relation === name)
    if (link) return link.properties
    throw responseError(`No link has the relation ${quote(name)}. ${available}${didYouMean(name, relations)}`)
  }
  const link = all.find(({ relation, properties }) =>
    Object.entries(wanted).every(([key, regex]) => {
      const value = key === 'rel' ? relation : memberOf(properties, key)
      if (value === undefined) return false
      return (
        toText(value) === context.expandText(regex) ||
        testRegex(compileRegex(expandRegex(regex, context), 'whole'), toText(value))
      )
    }),
  )
  if (link) return link.properties
  throw responseError(`No link matches ${preview(wanted)}. ${available}`)
}

function linksIn(document: Json): Link[] {
  const lists = [document, memberOf(document, 'links'), valueAt(document, ['collection', 'links'])]
  const entries = lists.flatMap((list) => (Array.isArray(list) ? list.filter(isObject) : []))
  const maps = [memberOf(document, '_links'), memberOf(document, 'links')].filter(isObject)
  return [
    ...entries.flatMap((properties) =>
      typeof properties.rel === 'string' ? [{ relation: properties.rel, properties }] : [],
    ),
    ...maps.flatMap(Object.entries<Json>).flatMap(([relation, entry]) =>
      toArray(typeof entry === 'string' ? { href: entry } : entry)
        .filter(isObject)
        .map((properties) => ({ relation, properties })),
    ),
  ]
}

function withPrefix(link: JsonObject, context: Context): JsonObject {
  const prefix = companion(context, 'prefix', string) ?? context.variables.get('unravl.hrefs.prefix')
  const { href } = link
  if (typeof prefix !== 'string' || typeof href !== 'string' || /^[a-z][\w+.-]*:\/\//i.test(href)) return link
  return {
    ...link,
    href: prefix.endsWith('/') && href.startsWith('/') ? prefix + href.slice(1) : prefix + href,
  }
}
