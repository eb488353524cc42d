// From the discs' colours, normals and depths to the picture: shadows in corners, and a backdrop.

import {
  AlwaysDepth,
  type Camera,
  DepthTexture,
  FloatType,
  GLSL3,
  Matrix4,
  NearestFilter,
  type Object3D,
  RawShaderMaterial,
  Vector2,
  Vector3,
  type WebGLRenderer,
  WebGLRenderTarget,
} from "three";
import { FullScreenQuad } from "three/addons/postprocessing/Pass.js";

const VERTEX = /* glsl */ `
in vec3 position;
void main() { gl_Position = vec4(position.xy, 0, 1); }
`;

const SHARED = /* glsl */ `
precision highp float;
precision highp int;
uniform highp sampler2D depths;
uniform mat4 eyeFromClip;
uniform vec2 screen;
out vec4 result;

ivec2 inside(vec2 pixel) { return ivec2(clamp(pixel, vec2(0), screen - 1.0)); }
float depthAt(vec2 pixel) { return texelFetch(depths, inside(pixel), 0).r; }
vec3 placeOf(vec2 pixel, float depth) {
  vec4 place = eyeFromClip * vec4(2.0 * vec3((floor(pixel) + 0.5) / screen, depth) - 1.0, 1);
  return place.xyz / place.w;
}
`;

// How much of the sky each pixel sees, from a spiral of neighbours. Each pixel of a 4 × 4 block
// turns its spiral differently, and the next pass averages the block.
const OCCLUSION = /* glsl */ `${SHARED}
uniform sampler2D normals;
const int SAMPLES = 12;

void main() {
  vec2 pixel = gl_FragCoord.xy;
  float depth = depthAt(pixel);
  result = vec4(1);
  if (depth == 1.0) return;
  vec3 here = placeOf(pixel, depth);
  vec3 normal = 2.0 * texelFetch(normals, ivec2(pixel), 0).xyz - 1.0;
  float reach = 0.07 * screen.y;
  float reachM = distance(here, placeOf(pixel + vec2(reach, 0), depth));
  float phase = (dot(mod(floor(pixel), 4.0), vec2(1, 4)) + 0.5) / 16.0;
  float hidden = 0.0;
  for (int i = 0; i < SAMPLES; ++i) {
    float share = (float(i) + fract(7.0 * phase)) / float(SAMPLES);
    float angle = 2.39996 * float(i) + 6.28319 * phase;
    vec2 other = pixel + (2.0 + reach * share * sqrt(share)) * vec2(cos(angle), sin(angle));
    float otherDepth = depthAt(other);
    if (otherDepth == 1.0) continue;
    vec3 away = placeOf(other, otherDepth) - here;
    float rise = dot(normal, away) / (length(away) + 0.03 * reachM);
    hidden += max(rise - 0.1, 0.0) / (1.0 + dot(away, away) / (4.0 * reachM * reachM));
  }
  result = vec4(exp(-2.6 * hidden / float(SAMPLES)));
}
`;

const COMPOSITION = /* glsl */ `${SHARED}
uniform sampler2D colours, occlusion;
uniform mat4 clipFromEye;

float depthOf(float z) {
  vec4 clip = clipFromEye * vec4(0, 0, z, 1);
  return 0.5 + 0.5 * clip.z / clip.w;
}

// A pinhole, through which something far behind shows, takes after a neighbour. It has nearer
// surface on both sides in several directions, which an outline has not.
vec2 withoutPinholes(vec2 pixel) {
  const vec2 ways[4] = vec2[](vec2(1, 0), vec2(0, 1), vec2(1, 1), vec2(1, -1));
  float depth = depthAt(pixel);
  float gap = 12.0 * distance(placeOf(pixel, depth), placeOf(pixel + ways[0], depth));
  float limit = depth == 1.0 ? 1.0 : depthOf(placeOf(pixel, depth).z + gap);
  vec2 neighbour = pixel;
  int closed = 0;
  for (int i = 7; i >= 0; --i) {
    vec2 way = ways[i % 4] * float(1 + i / 4);
    if (max(depthAt(pixel + way), depthAt(pixel - way)) >= limit) continue;
    neighbour = pixel + way;
    closed += 1;
  }
  return closed > 3 ? neighbour : pixel;
}

void main() {
  vec2 pixel = withoutPinholes(gl_FragCoord.xy);
  float depth = depthAt(pixel);
  gl_FragDepth = depth;
  if (depth == 1.0) {
    float edge = smoothstep(0.0, 0.85, distance(pixel / screen, vec2(0.5, 0.55)));
    float dither = fract(dot(pixel, vec2(0.7549, 0.5698))) / 255.0;
    result = vec4(mix(vec3(0.105, 0.13, 0.175), vec3(0.04, 0.05, 0.075), edge) + dither, 1);
    return;
  }
  float sky = 0.0;
  for (int i = 0; i < 16; ++i) {
    sky += texelFetch(occlusion, inside(pixel + vec2(i % 4 - 2, i / 4 - 2)), 0).r / 16.0;
  }
  // Shadows are lit by the sky, and so a little blue.
  vec3 shade = mix(vec3(0.2, 0.23, 0.32), vec3(1), sky);
  result = vec4(texelFetch(colours, ivec2(pixel), 0).rgb * shade, 1);
}
`;

// Spells out the bits of the nearest depth round a pixel.
const PICKING = /* glsl */ `${SHARED}
uniform vec2 picked;

void main() {
  float depth = depthAt(picked);
  for (int i = 0; i < 25 && depth == 1.0; ++i) depth = depthAt(picked + vec2(i % 5 - 2, i / 5 - 2));
  result = vec4((uvec4(floatBitsToUint(depth)) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0;
}
`;

export class Shading {
  private readonly surfaces = new WebGLRenderTarget(1, 1, {
    count: 2,
    minFilter: NearestFilter,
    depthTexture: new DepthTexture(1, 1, FloatType),
  });
  private readonly sky = new WebGLRenderTarget(1, 1, { depthBuffer: false });
  private readonly probe = new WebGLRenderTarget(1, 1, { depthBuffer: false });
  private readonly worldFromEye = new Matrix4();
  private readonly uniforms = {
    colours: { value: this.surfaces.textures[0] },
    normals: { value: this.surfaces.textures[1] },
    depths: { value: this.surfaces.depthTexture },
    occlusion: { value: this.sky.texture },
    clipFromEye: { value: new Matrix4() },
    eyeFromClip: { value: new Matrix4() },
    screen: { value: new Vector2() },
    picked: { value: new Vector2() },
  };
  private readonly occlusion = this.passOf(OCCLUSION);
  private readonly composition = this.passOf(COMPOSITION);
  private readonly picking = this.passOf(PICKING);

  constructor(private readonly renderer: WebGLRenderer) {}

  /** Leaves the picture and its depths on the canvas. */
  draw(discs: Object3D, camera: Camera, screen: Vector2): void {
    this.surfaces.setSize(screen.x, screen.y);
    this.sky.setSize(screen.x, screen.y);
    this.uniforms.screen.value.copy(screen);
    this.uniforms.eyeFromClip.value.copy(camera.projectionMatrixInverse);
    this.uniforms.clipFromEye.value.copy(camera.projectionMatrix);
    this.worldFromEye.copy(camera.matrixWorld);
    this.renderer.setRenderTarget(this.surfaces);
    this.renderer.clear();
    this.renderer.render(discs, camera);
    this.run(this.occlusion, this.sky);
    this.run(this.composition, null);
  }

  /** The surface in the last picture, at a place that runs from 0 to 1 rightward and upward. */
  pick(place: Vector2): Vector3 | undefined {
    this.uniforms.picked.value.copy(place).multiply(this.uniforms.screen.value);
    this.run(this.picking, this.probe);
    const bytes = new Uint8Array(4);
    this.renderer.readRenderTargetPixels(this.probe, 0, 0, 1, 1, bytes);
    const depth = new DataView(bytes.buffer).getFloat32(0, true);
    if (depth >= 1) return undefined;
    return new Vector3(2 * place.x - 1, 2 * place.y - 1, 2 * depth - 1)
      .applyMatrix4(this.uniforms.eyeFromClip.value)
      .applyMatrix4(this.worldFromEye);
  }

  private passOf(fragmentShader: string): FullScreenQuad {
    return new FullScreenQuad(
      new RawShaderMaterial({
        glslVersion: GLSL3,
        vertexShader: VERTEX,
        fragmentShader,
        uniforms: this.uniforms,
        depthFunc: AlwaysDepth,
      }),
    );
  }

  private run(pass: FullScreenQuad, target: WebGLRenderTarget | null): void {
    this.renderer.setRenderTarget(target);
    pass.render(this.renderer);
  }
}
