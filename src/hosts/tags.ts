import { listScripts, type Selection, selectionOf } from '../config/discovery.ts'
import type { HostSettings } from '../config/settings.ts'
import { loadFile } from '../core/engine/load.ts'
import { stepsIn } from '../core/plan.ts'
import { didYouMean, quote } from '../core/wording.ts'
import { anyFormat } from '../formats/index.ts'
import { printNotice } from './notices.ts'

/**
 * Warns about a tag in the filter that no script has, since a misspelt one would skip every test, or exclude none.
 * With the `strict` option, it throws. It plans every script, so call it once per run.
 */
export function checkTags(settings: HostSettings, selection: Selection): void {
  const unknown = new Set(settings.tags)
  const known = new Set<string>()
  // The loader may have been given only some of the project's scripts.
  for (const each of [selection, selectionOf({}, settings.root)]) {
    for (const path of unknown.size > 0 ? listScripts(each) : []) {
      const { plan } = loadFile(path, settings, anyFormat(settings.formats))
      for (const tag of new Set(plan ? stepsIn(plan.root).flatMap(({ tags }) => tags) : [])) {
        known.add(tag)
        for (const filter of [tag, `!${tag}`]) unknown.delete(filter)
      }
      if (unknown.size === 0) return
    }
  }
  const source = settings.environment('CALLSHEET_TAGS') ? 'CALLSHEET_TAGS' : 'the tags option'
  for (const filter of unknown) {
    const tag = filter.replace(/^!/, '')
    const message = `No script has the tag ${quote(tag)}.${didYouMean(tag, known)} Correct it, or remove it from ${source}.`
    if (settings.strict) throw new Error(`callsheet: ${message} [unknown-tag]`)
    printNotice(`Warning [unknown-tag] ${source}\n${message}`)
  }
}
