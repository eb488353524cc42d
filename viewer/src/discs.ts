// Draws each surfel as a lit disc: a point sprite, in which each pixel's ray meets the disc's plane.

import { type Camera, GLSL3, Matrix4, RawShaderMaterial, Vector2, Vector3 } from "three";

import type { Clip } from "./clip";
import { type Colouring, COLOURINGS, GREY } from "./colouring";
import type { Range } from "./server";

const MOST_STOPS = 6;
/** Discs are drawn this much larger, which closes the gaps where returns were few. */
const OVERLAP = 1.3;

/** A disc is edge on if its normal has a smaller part toward the eye. */
export const EDGE_ON_COSINE = 0.3;

export interface Look {
  colouring: Colouring;
  stops: string[];
  heights: Range;
  seeThrough: boolean;
  /** Without perspective, what is edge on is a line of so many pixels. */
  linePixels: number;
  /** Those lines are a cut, and stand out from the rest. */
  isCut: boolean;
  brightness: number;
}

const SHARED = /* glsl */ `
precision highp float;
uniform mat4 projectionMatrix, viewMatrix, boxFromEye;
uniform bool isOrthographic;
uniform vec2 screen;
uniform vec3 boxLow, boxHigh;

bool isClipped(vec3 place, float margin) {
  vec3 inBox = (boxFromEye * vec4(place, 1)).xyz;
  return any(lessThan(inBox, boxLow - margin)) || any(greaterThan(inBox, boxHigh + margin));
}
`;

const VERTEX = /* glsl */ `${SHARED}
uniform mat4 modelMatrix, modelViewMatrix;
uniform bool seeThrough, isCut;
uniform float linePixels, brightness;
uniform int colouring, stopCount;
uniform vec3 grey, stops[${MOST_STOPS}];
uniform vec2 heights;
in vec4 position;  // The last is the radius.
in vec4 normal;
in vec4 paint;     // The camera's colour, and the intensity.
in vec2 history;   // Time and sigma.
in vec2 checks;    // The passes' distance and the expected error, or 0.
in float erased;
flat out vec4 disc;    // Centre and radius, in the eye's frame.
flat out vec4 facing;  // The normal there, and whether it is part of a line.
flat out vec4 colour;  // The last is its least radius.

vec3 onScale(float share) {
  float place = clamp(share, 0.0, 0.9999) * float(stopCount - 1);
  return mix(stops[int(place)], stops[int(place) + 1], fract(place));
}

vec3 albedo(float height) {
  if (colouring == 0) return paint.rgb == vec3(0) ? grey : paint.rgb;
  if (colouring == 2) return 0.62 + 0.36 * normal.xyz;
  if (colouring > 5) return checks[colouring - 6] == 0.0 ? grey : onScale(checks[colouring - 6]);
  float rise = (height - heights.x) / (heights.y - heights.x);
  return onScale(colouring == 1 ? rise : colouring == 3 ? paint.a : history[colouring - 4]);
}

void main() {
  vec3 centre = (modelViewMatrix * vec4(position.xyz, 1)).xyz;
  float radius = ${OVERLAP} * position.w * modelMatrix[0][0];
  float height = (modelMatrix * vec4(position.xyz, 1)).z;
  vec3 outward = normalize(normal.xyz);
  vec3 turned = mat3(viewMatrix) * outward;
  vec3 toEye = isOrthographic ? vec3(0, 0, 1) : -normalize(centre);
  float cosine = dot(turned, toEye);

  gl_Position = projectionMatrix * vec4(centre, 1);
  float pixel = 2.0 * gl_Position.w / (projectionMatrix[1][1] * screen.y);
  bool isLine = isOrthographic && abs(cosine) < ${EDGE_ON_COSINE};
  float least = (isLine ? 0.5 * linePixels : 0.75) * pixel;
  // Away from the middle of the picture, perspective stretches a disc.
  gl_PointSize = max(2.0 * radius / (pixel * max(toEye.z, 0.3)), isLine ? linePixels : 1.0) + 0.5;
  // Seen from straight above, a wall is edge on, and must not flicker in and out.
  bool isBack = cosine < 0.0 && !isLine;
  if ((seeThrough && isBack) || isClipped(centre, radius)) {
    gl_Position = vec4(2, 2, 2, 1);
    return;
  }
  if (isBack) outward = -outward, turned = -turned;

  const vec3 sun = normalize(vec3(0.55, 0.3, 0.78));
  float light = 0.42 + 0.08 * outward.z + 0.34 * (0.5 + 0.5 * dot(outward, sun)) + 0.26 * abs(cosine);
  if (colouring == 0) light = mix(light, 1.08, 0.65);  // A photograph has its own shading.
  if (colouring > 4) light *= 0.85;  // Its palest colour must not burn out.
  disc = vec4(centre, radius);
  facing = vec4(turned, isLine);
  vec3 own = albedo(height);
  vec3 lit = own * light;
  // A line keeps its colour where that is a verdict.
  if (isCut) lit = isLine ? mix(own, vec3(0.96), colouring > 4 ? 0.1 : 0.75) : 0.7 * lit;
  colour = vec4(brightness * mix(lit, vec3(1, 0.16, 0.2) * light, 0.85 * erased), least);
}
`;

const FRAGMENT = /* glsl */ `${SHARED}
flat in vec4 disc, facing, colour;
layout(location = 0) out vec4 outColour;
layout(location = 1) out vec4 outNormal;

void main() {
  vec2 sight = (2.0 * gl_FragCoord.xy / screen - 1.0) /
               vec2(projectionMatrix[0][0], projectionMatrix[1][1]);
  vec3 origin = isOrthographic ? vec3(sight, 0) : vec3(0);
  vec3 ray = isOrthographic ? vec3(0, 0, -1) : vec3(sight, -1);
  vec3 hit = origin + ray * dot(disc.xyz - origin, facing.xyz) / dot(ray, facing.xyz);
  float rim = distance(hit, disc.xyz) / disc.w;
  if (!(rim <= 1.0)) {
    // A disc that is edge on, or smaller than a pixel, still gets that pixel. In a line it is a dash.
    hit = origin - ray * disc.z;
    vec3 off = hit - disc.xyz;
    bool isOnDash = facing.w > 0.0 && abs(dot(off, facing.xyz)) < colour.w && length(off) < disc.w;
    if (length(off) > colour.w && !isOnDash) discard;
    rim = 1.0;
  }
  if (isClipped(hit, 0.0)) discard;

  // Rims bend away a little, so that of two discs in one plane the nearer centre wins.
  vec4 clip = projectionMatrix * vec4(hit + ray * 0.2 * disc.w * (rim * rim - 0.3), 1);
  gl_FragDepth = 0.5 + 0.5 * clip.z / clip.w;
  outColour = vec4(colour.rgb, 1);
  outNormal = vec4(0.5 + 0.5 * facing.xyz, 1);
}
`;

function channelsOf(hex: string): Vector3 {
  const value = parseInt(hex.slice(1), 16);
  return new Vector3(value >> 16, (value >> 8) & 255, value & 255).divideScalar(255);
}

export class Discs {
  private readonly uniforms = {
    screen: { value: new Vector2() },
    boxFromEye: { value: new Matrix4() },
    boxLow: { value: new Vector3() },
    boxHigh: { value: new Vector3() },
    grey: { value: channelsOf(GREY) },
    linePixels: { value: 1 },
    isCut: { value: false },
    brightness: { value: 1 },
    heights: { value: new Vector2() },
    seeThrough: { value: true },
    colouring: { value: 0 },
    stopCount: { value: 0 },
    stops: { value: [] as Vector3[] },
  };

  readonly material = new RawShaderMaterial({
    glslVersion: GLSL3,
    vertexShader: VERTEX,
    fragmentShader: FRAGMENT,
    uniforms: this.uniforms,
  });

  set(look: Look, clip: Clip, camera: Camera, screen: Vector2): void {
    const { uniforms } = this;
    uniforms.colouring.value = COLOURINGS.indexOf(look.colouring);
    uniforms.stopCount.value = look.stops.length;
    uniforms.stops.value = Array.from({ length: MOST_STOPS }, (_, i) =>
      channelsOf(look.stops[i] ?? "#000000"),
    );
    uniforms.heights.value.fromArray(look.heights);
    uniforms.seeThrough.value = look.seeThrough;
    uniforms.linePixels.value = look.linePixels;
    uniforms.isCut.value = look.isCut;
    uniforms.brightness.value = look.brightness;
    uniforms.boxFromEye.value.multiplyMatrices(clip.ownFromWorld, camera.matrixWorld);
    uniforms.boxLow.value.copy(clip.box.min);
    uniforms.boxHigh.value.copy(clip.box.max);
    uniforms.screen.value.copy(screen);
  }
}
