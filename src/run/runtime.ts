import { expand } from '../expression/expand.ts'
import type { Runtime } from '../script/plan.ts'
import type { Resource } from '../script/plugin.ts'
import { positioned, withPosition } from '../source/errors.ts'
import { checkScriptSize, toSourceFile } from '../source/files.ts'
import { isUrl } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { trusted } from './remote.ts'
import { locateResource, readResource } from './resources.ts'
import type { StepState } from './step-state.ts'

/** What a late test is planned with. */
export function runtimeOf(state: StepState): Runtime {
  const load = async <Result>(
    reference: Node,
    isCode: boolean,
    use: (resource: Resource) => Result,
  ): Promise<Result> => {
    try {
      const site = state.siteAt(reference.at)
      const location = locateResource(String(reference.value), site)
      if (isCode && isUrl(location)) trusted(location, state.session.settings.allowRemote)
      const resource = await readResource(location, site)
      checkScriptSize(resource.location, resource.bytes.length)
      return use(resource)
    } catch (error) {
      throw withPosition(error, reference.at)
    }
  }
  return {
    loadScript: (reference) =>
      load(reference, true, ({ location, code }) => ({ location, text: code(), isPlainUtf8: false })),
    loadRows: (reference) =>
      load(reference, false, ({ location, bytes, isData }) => ({
        file: toSourceFile(location, bytes),
        isData,
      })),
    expand: ({ value, at }) => positioned(at, () => expand(value, state.scope)),
  }
}
