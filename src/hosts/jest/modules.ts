import { messageOf } from '../../source/errors.ts'
import { toFileUrl } from '../../source/paths.ts'
import { propertyOf } from '../../source/reflect.ts'

/** Jest transforms what is required. Only an ES module has to be imported, which needs Node's flag for it. */
export async function requireOrImport(path: string, require: (path: string) => unknown): Promise<unknown> {
  try {
    return require(path) ?? (await import(toFileUrl(path)))
  } catch (error) {
    const isModule =
      propertyOf(error, 'code') === 'ERR_REQUIRE_ESM' || /Must use import to load ES/.test(messageOf(error))
    if (isModule) return import(toFileUrl(path))
    throw error
  }
}
