import { appsSuite } from '../generators/installed/apps.js'
import { installing } from '../generators/installed/package.js'
import { typesSuite } from '../generators/installed/types.js'

// One file, so that all suites share one build of the package.
const install = installing()

typesSuite(install)
appsSuite(install)
