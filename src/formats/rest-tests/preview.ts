import { type FormatContext, parseJson, type Position, ScriptError, type SourceFile } from '../kit.ts'
import { fillIncludes } from './includes.ts'
import { fillProperties } from './properties.ts'
import { StandIns } from './stand-ins.ts'
import { type Heading, readHeading, readTest } from './test-file.ts'
import { fillUniqueNumbers } from './unique-numbers.ts'
import { compact, entryOf } from './values.ts'

interface Preview extends Pick<Heading, 'name' | 'category' | 'skip'> {
  readonly urlAt: Position | undefined
}

/** Reads a test as far as is possible without running it: nothing is fetched, drawn at random or used up. */
export function previewTest(file: SourceFile, format: FormatContext): Preview {
  const standIns = new StandIns()
  const included = fillIncludes(file, format, standIns)
  const numbered = fillUniqueNumbers(included, (placeholder) => standIns.forNumber(placeholder))
  const text = fillProperties(numbered, format, { standIns })
  const at = { file, offset: 0 }

  let heading: Heading | undefined
  let urlAt: Position | undefined
  try {
    heading = readHeading(text)
    urlAt = readTest(heading, text, format).request.urlPlace.at
    const request = entryOf(heading.entries, 'request')
    format.findSecrets(request && { value: parseJson(compact(request.value)), at })
  } catch (error) {
    format.findSecrets({ value: text.text, at })
    if (!(error instanceof ScriptError)) throw error
    error.message = standIns.restore(error.message)
    // A run reads the test again with the real text, and reports the fault if it is still there.
    if (!standIns.hidesText && heading?.skip === undefined) throw error
  }
  const { name = '', category = '', skip } = heading ?? {}
  return { name: standIns.restore(name), category: standIns.restore(category), skip, urlAt }
}
